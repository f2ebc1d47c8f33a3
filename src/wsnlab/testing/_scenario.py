"""The scenario on which a check is made."""

import os
from collections.abc import Mapping
from typing import Any

from wsnlab.studies import Scenario, SiteLoader, Study, load_plugins, settings_of, source_of

SEED = Study.model_fields["seed"].default


def scenario_of(
    problem: Mapping[str, Any], plugin: str | os.PathLike[str] | None = None
) -> Scenario:
    """The scenario that the keys of a `[problem]` table give, after loading any `plugin`."""
    study = Study(problem=dict(problem), plugins=[plugin] if plugin else [])
    load_plugins(study)
    (setting,) = settings_of(study)
    return SiteLoader(source_of(study)).scenario(setting)
