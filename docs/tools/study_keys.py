"""The keys of a table of the study file, as a table of Markdown."""

import json

from docstrings import as_markdown, attribute_docstrings, table
from pydantic import BaseModel
from pydantic.fields import FieldInfo


def keys_table(model: type[BaseModel]) -> str:
    """The keys that the model itself defines, each with its default and its docstring."""
    meanings = attribute_docstrings(model)
    own_keys = [key for key in model.model_fields if key in model.__annotations__]
    rows = [
        (f"`{key}`", _default(model.model_fields[key]), as_markdown(meanings[key]))
        for key in own_keys
    ]
    return table(("key", "default", "meaning"), rows)


def _default(field: FieldInfo) -> str:
    """A default as a study would write it. It is blank if the key is simply left out."""
    if field.is_required():
        return "required"
    if isinstance(field.default, float):
        return f"`{field.default:g}`"
    if isinstance(field.default, int | str) and field.default != "":
        return f"`{json.dumps(field.default)}`"
    return ""
