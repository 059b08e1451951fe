"""Write files so that none is ever half written."""

import os
import secrets
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

import pandas as pd

from pymc_sbm.networks.errors import InputError
from pymc_sbm.networks.text import escape_cell


@contextmanager
def atomic(path: Path) -> Iterator[Path]:
    """Yields a temporary path, which replaces `path` only if the block ends well."""
    temporary = path.with_name(f".{path.name}.{secrets.token_hex(4)}.part")
    try:
        temporary.touch()
        yield temporary
        with temporary.open("rb+") as written:
            os.fsync(written.fileno())
        temporary.replace(path)
    except OSError as error:
        raise InputError(
            f"Cannot write {path}: {error.strerror or error}. Check that its folder exists, can be "
            "written to, and has free space."
        ) from error
    finally:
        if os.path.lexists(temporary):
            temporary.unlink()


def write_text(path: Path, text: str) -> None:
    """Write UTF-8, all of it or none."""
    with atomic(path) as temporary:
        temporary.write_text(text, encoding="utf-8", newline="")


def as_csv(table: pd.DataFrame, raw: bool = False) -> str:
    """Unless `raw`, a cell that a spreadsheet would run as a formula gets a leading quote."""
    if not raw:
        table = table.map(lambda value: escape_cell(value) if isinstance(value, str) else value)
    return table.to_csv(index=False, lineterminator="\n", float_format="%.6g")
