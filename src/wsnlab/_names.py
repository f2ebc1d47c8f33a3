"""Users' text as the name of a file."""

import hashlib
import re


def file_name(text: str) -> str:
    """The text itself if it is safe as a name. Otherwise its safe part, and a hash of it all."""
    if re.fullmatch(r"\w[\w.-]*", text) and len(text.encode()) <= 100:
        return text
    safe = re.sub(r"[^\w-]+", "_", text).strip("_-")[:30]
    return f"{safe}-{hashlib.sha256(text.encode()).hexdigest()[:8]}".lstrip("-")
