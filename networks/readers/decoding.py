"""From a path to text: compression, encodings and line ends."""

import lzma
import re
import unicodedata
import zlib
from collections.abc import Iterator
from pathlib import Path

import chardet
from xopen import xopen

from pymc_sbm.networks.errors import InputError, examples
from pymc_sbm.networks.limits import require_within

# Among all encodings, a short list of Western names is often taken for another.
_USUAL = ("ascii", "utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32", "cp1252")
# A letter of UTF-8, or a whole word without ASCII: Windows-1252 would garble those.
_NOT_WESTERN = re.compile(rb"[\xc3-\xc5][\x80-\xbf]|[\xe2-\xef][\x80-\xbf]{2}|[\x80-\xff]{4}")
_NAME_IT = "Save it as UTF-8, or name its encoding with encoding= (--encoding), such as cp1251."


def read_bytes(path: Path) -> bytes:
    """The file's content, unpacked if it is compressed."""
    try:
        with xopen(path, "rb", threads=0) as stream:
            chunks, size = [], 0
            while chunk := stream.read(1 << 22):
                size += len(chunk)
                require_within("bytes when unpacked", size)
                chunks.append(chunk)
    except FileNotFoundError:
        raise InputError("There is no such file. Check the path.") from None
    except IsADirectoryError:
        raise InputError("This is a folder. Give a file in it.") from None
    except PermissionError:
        raise InputError("There is no permission to read it. Check who may open it.") from None
    except (OSError, EOFError, zlib.error, lzma.LZMAError) as error:
        raise InputError(f"It cannot be read ({error}). Copy or download it again.") from None
    return b"".join(chunks)


def decode(data: bytes, encoding: str | None, notes: list[str]) -> str:
    """Text whose lines end in LF. `encoding` applies to a file that is not Unicode."""
    allowed = None if data.startswith(b"<?xml") else _USUAL  # which declares its own
    found = chardet.detect(
        data, max_bytes=len(data) + 1, compat_names=False, include_encodings=allowed
    )["encoding"]
    is_unicode = (found or "").startswith("utf")
    chosen = found if is_unicode else encoding or found
    _require_text(chosen is None and b"\0" in data)
    try:
        text = data.decode(chosen or "utf-8")
    except LookupError:
        raise InputError(f"There is no text encoding {chosen!r}. {_NAME_IT}") from None
    except UnicodeError as error:
        raise _refusal(data, getattr(error, "start", 0), chosen or "UTF-8") from None
    if chosen == "cp1252" and not encoding and (letter := re.search(rb"[\x80-\xff]", data)):
        if garbled := _NOT_WESTERN.search(data):
            raise _refusal(data, garbled.start(), "UTF-8 or Western")
        sample = text[max(letter.start() - 10, 0) : letter.start() + 10]
        notes.append(
            f"not UTF-8, so read as Windows-1252, which gives {examples([sample])}; encoding= "
            "(--encoding) names another"
        )
    text = text.rstrip("\x1a\0")
    _require_text("\0" in text)
    return as_seen(text.replace("\r\r\n", "\n").replace("\r\n", "\n").replace("\r", "\n"))


def as_seen(text: str) -> str:
    """One spelling for text that looks the same: accents, fixed spaces and invisible marks."""
    text = text.replace("\ufeff", "").replace("\u200b", "").replace("\u00a0", " ")
    return unicodedata.normalize("NFC", text)


def split_lines(text: str) -> list[str]:
    require_within("lines", text.count("\n"))
    lines = text.split("\n")
    require_within("characters in one line", max(map(len, lines)))
    return lines


def data_lines(text: str, comment: str | None = None) -> Iterator[tuple[int, str]]:
    """With their numbers, and without padding or blank lines."""
    for number, line in enumerate(map(str.strip, split_lines(text)), 1):
        if line and not (comment and line.startswith(comment)):
            yield number, line


def _refusal(data: bytes, at: int, expected: str) -> InputError:
    line = data.count(b"\n", 0, at) + 1
    return InputError(f"Line {line} is not {expected} text. {_NAME_IT}")


def _require_text(binary: bool) -> None:
    if binary:
        raise InputError(
            "It has NUL bytes, so it is not a text file, nor an .xlsx workbook. Save it as CSV "
            "or .xlsx; if it is text, name its encoding with encoding= (--encoding)."
        )


def id_text(node: object) -> str:
    """As a file would have this id."""
    return as_seen(str(node)).strip()
