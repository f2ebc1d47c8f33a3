"""Writing the line of a study file that a warning tells the user to add."""

import json
import re
from pathlib import Path
from typing import Any

from wsnlab.sites._site import SiteRequest


def line_with(key: str, path: Path, request: SiteRequest, **settings: Any) -> str:
    """The line in `[problem]` for the file that `key` names, with these settings changed.

    A placement has no line of its own, so its `columns` are those of the whole `[problem]`.
    """
    if key == "placement":
        return f"columns = {_toml(settings['columns'])}"
    written = json.loads(request.alone.written) if request.alone.written else {"file": path.name}
    return f"{key} = {_toml(written | settings)}"


def _toml(value: Any) -> str:
    """A value as TOML on one line. JSON's strings, numbers and booleans are TOML's too."""
    if isinstance(value, dict):
        keys = (key if re.fullmatch(r"[\w-]+", key, re.ASCII) else _toml(key) for key in value)
        items = (f"{key} = {_toml(item)}" for key, item in zip(keys, value.values(), strict=True))
        return f"{{ {', '.join(items)} }}"
    if isinstance(value, list | tuple):
        return f"[{', '.join(map(_toml, value))}]"
    return json.dumps(value, ensure_ascii=False)
