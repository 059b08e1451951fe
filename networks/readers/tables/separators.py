"""Find what separates the cells of a text table."""

import csv
import re
from collections.abc import Iterable
from itertools import islice

from pymc_sbm.networks.columns import ID_NAMES, is_known_header, plain
from pymc_sbm.networks.errors import InputError
from pymc_sbm.networks.readers.tables.cells import is_number

SPACES = " "
COMMENT_MARKS = ("#", "%")
_NAMES = {"tab": "\t", "\\t": "\t", "comma": ",", "semicolon": ";", "pipe": "|",
          "space": SPACES, "whitespace": SPACES}  # fmt: skip
_WORD = re.compile(r'"((?:[^"]|"")*+)"(?=\s|$)|(#(?:\s.*|$))|(\S+)')
_PROSE_COMMAS = re.compile(r"(?<=\d),(?=\d)|, ")


def named_separator(name: str) -> str:
    separator = _NAMES.get(str(name).lower(), str(name))
    if len(separator) != 1 or separator in '"\r\n':
        raise InputError(
            f"{name!r} cannot be a separator. Give one character, or 'tab' or 'space'."
        )
    return separator


def split_words(line: str) -> list[str]:
    """Split at runs of white space, keeping quoted text whole and ending at a lone #."""
    if '"' not in line and "#" not in line:
        return line.split()
    return [
        word or quoted.replace('""', '"')
        for quoted, comment, word in _WORD.findall(line)
        if not comment
    ]


def split_line(line: str, separator: str) -> list[str]:
    if separator == SPACES:
        return split_words(line)
    try:
        cells = next(csv.reader([line], delimiter=separator, skipinitialspace=True), [])
    except csv.Error:
        cells = line.split(separator)
    return [cell.strip() for cell in cells]


def find_separator(lines: Iterable[str]) -> str:
    start = [line[:5000] for line in islice(filter(str.strip, lines), 300)]
    sample = [line for line in start if not line.lstrip().startswith(COMMENT_MARKS)] or start
    rows = {mark: [split_line(line, mark) for line in sample] for mark in "\t;|," + SPACES}
    filled = {mark: [sum(map(bool, row)) for row in rows[mark]] for mark in rows}
    # A blank endpoint leaves a separator but one cell, so that row counts for half.
    cover = {
        mark: sum((len(row) > 1) + (count > 1) for row, count in zip(rows[mark], filled[mark]))
        for mark in "\t;|,"
    }
    for mark in cover:
        headed = any(len(row) > 1 and is_known_header(row) for row in rows[mark][:20])
        if headed and 2 * cover[mark] >= max(cover.values()):
            return mark
    if not sample or any(plain(line) in ID_NAMES for line in sample[:3]):
        return ","
    words = rows[SPACES]
    if len(set(filled[SPACES])) == 1 and all(
        len(row) > 1 and all(map(is_number, row)) and "," not in row[0] + row[1] for row in words
    ):
        return "\t" if all("\t\t" in f"\t{line}" for line in sample) else SPACES
    if (
        is_known_header(words[0])
        and not re.search("[\t;|,]", sample[0])
        and (len(set(filled[SPACES])) == 1)
    ):
        return SPACES
    best = [mark for mark in cover if cover[mark] == max(cover.values())]
    if cover[best[0]] < len(sample) - 1 or not cover[best[0]]:
        spaced = 2 * sum(count > 1 for count in filled[SPACES]) >= len(sample)
        return SPACES if spaced or not cover[best[0]] else best[0]
    if "," in best and not any("," in _PROSE_COMMAS.sub("", line) for line in sample):
        if best == [","] and all(len(row) == 3 and is_number(row[2]) for row in words):
            best += [SPACES] if all("," not in row[0] + row[1] for row in words) else []
        elif len(best) > 1:
            best.remove(",")
    if len(best) > 1 and best[0] != "\t":
        raise InputError(
            f"Either {best[0]!r} or {best[1]!r} could separate the columns. Name the right one "
            "with separator= (--separator), or add a header row."
        )
    return best[0]
