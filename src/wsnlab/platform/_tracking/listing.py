"""Finding the studies in an MLflow database, without MLflow's client."""

import sqlalchemy as sql

from wsnlab.platform._tracking import view
from wsnlab.platform._tracking.entries import PARENT_TAG

_STUDIES = sql.text("""
    SELECT experiments.experiment_id, experiments.name, count(saved.value)
    FROM tags
    JOIN runs ON runs.run_uuid = tags.run_uuid AND runs.lifecycle_stage = 'active'
    JOIN experiments ON experiments.experiment_id = runs.experiment_id
    LEFT JOIN experiment_tags AS saved
        ON saved.experiment_id = experiments.experiment_id AND saved.key = :view
    WHERE tags.key = :parent AND experiments.lifecycle_stage = 'active'
    GROUP BY experiments.experiment_id, experiments.name
    ORDER BY max(runs.start_time) DESC
""").bindparams(parent=PARENT_TAG, view=view.VIEW_TAG)


def study_links(engine: sql.Engine) -> dict[str, str]:
    """The link to each study's parent runs by the study's name, the latest to gain one first."""
    links = {}
    with engine.connect() as connection:
        for experiment, name, has_view in connection.execute(_STUDIES):
            if has_view:
                links[name] = view.study_link(str(experiment))
            else:  # an earlier release wrote it
                links[name] = view.search_link(str(experiment), f"tags.`{PARENT_TAG}` != ''")
    return links
