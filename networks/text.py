"""Keep users' text as text in spreadsheets and terminals."""

import re

# A spreadsheet runs a cell that starts with one of these. Text that already looks escaped gets
# one more quote, so that reading undoes exactly what writing did.
_FORMULA = re.compile(r"'*\s*[=+\-@\t\r]")
_PLAIN_NUMBER = re.compile(r"'*-?\d+(\.\d+)?")
_CONTROL = re.compile(r"[\x00-\x1f\x7f-\x9f\u2028\u2029\u202a-\u202e\u2066-\u2069]")


def _needs_quote(text: str) -> bool:
    return bool(_FORMULA.match(text)) and not _PLAIN_NUMBER.fullmatch(text)


def escape_cell(text: str) -> str:
    return "'" + text if _needs_quote(text) else text


def unescape_cell(text: str) -> str:
    return text[1:] if text.startswith("'") and _needs_quote(text) else text


def printable(value: object) -> str:
    """With control characters spelled out, so that they cannot steer a terminal."""
    return _CONTROL.sub(lambda match: match[0].encode("unicode_escape").decode(), str(value))
