"""Speaking of a URI without giving away its password."""

import re
from urllib.parse import quote, unquote


def redacted(text: str, uri: str) -> str:
    """The text without the credentials of the URI, in any spelling."""
    secrets = re.findall(r"(?i)[?&](?:password|pwd|token|secret)=([^&]+)", uri)
    # A name alone may be a server's token, but to a database it is only a user.
    user_alone = re.match(r"(postgresql|mysql|mssql)[\w+]*://\w+@[^@]*$", uri)
    if not user_alone and (found := re.match(r"(?:[\w+]+://)?(.*)@", uri)):
        password = found[1].partition(":")[2]
        # A parser cuts a password at a character that was not escaped, and may quote a piece.
        secrets += [found[1], password, *re.findall(r"[^/@:#?]{4,}", password)]
    for secret in filter(None, secrets):
        for spelling in (secret, unquote(secret), quote(unquote(secret), safe="")):
            text = text.replace(spelling, "***")
    return text
