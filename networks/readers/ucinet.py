"""UCINET's DL files: matrices, edge lists and node lists, with one mode or two."""

import re
from dataclasses import dataclass, field

import numpy as np
import pandas as pd

from pymc_sbm.networks.errors import InputError, counted, examples, require_choice
from pymc_sbm.networks.limits import require_within
from pymc_sbm.networks.readers.decoding import split_lines
from pymc_sbm.networks.readers.options import Options
from pymc_sbm.networks.readers.tables.cells import parse_weights
from pymc_sbm.networks.sides import side_by_side
from pymc_sbm.networks.tidy import Listing, id_index

START = re.compile(
    r'^[ \t"]*+dl[\s,;:"]++(?=n[rcm]?[ \t=]++\d|format\b|labels\b)', re.IGNORECASE | re.MULTILINE
)
_DATA = re.compile(r'\bdata[ \t]*+:"?', re.IGNORECASE)
_LABELS = re.compile(
    r"\b(?:(row|col|column|matrix|level)[ \t]+)?labels(?:[ \t]*+:?\s*+(embedded):?|[ \t]*+:)",
    re.IGNORECASE,
)
_SETTING = re.compile(
    r"\b(n[rcm]?)(?:\s*+=\s*+|[ \t]++)(\d+)|\b(format|diagonal)(?:\s*+[=:]\s*+|[ \t]++)(\w+)",
    re.IGNORECASE,
)
_WORD = re.compile(r""""([^"]*)"|'([^']*)'(?![^\s,;])|([^\s,;]+)""")
_FORMS = {
    "fullmatrix": "fm", "upperhalf": "uh", "lowerhalf": "lh", "edgelist1": "el1",
    "edgelist2": "el2", "nodelist1": "nl1", "nodelist2": "nl2",
}  # fmt: skip
Rows = list[tuple[int, list[str]]]
Entry = tuple[int, int, str, int]  # row, column, value, line


@dataclass
class _Side:
    size: int
    labels: list[str] = field(default_factory=list)
    embedded: bool = False
    positions: dict[str, int] = field(default_factory=dict)

    def find(self, word: str, line: int) -> int:
        """UCINET does not mind the case of a label."""
        if not self.positions:
            self.positions = {label.casefold(): at for at, label in enumerate(self.labels)}
            self.positions |= {label: at for at, label in enumerate(self.labels)}
        if not self.embedded and re.fullmatch("[0-9]{1,9}", word) and 0 < int(word) <= self.size:
            return int(word) - 1
        at = self.positions.get(word, self.positions.get(word.casefold()))
        if at is not None:
            return at
        if not self.embedded or len(self.labels) == self.size:
            raise InputError(
                f"Line {line} has {examples([word])}, which is none of the {self.size:,} nodes. "
                "Correct it or the stated size, or put 'labels embedded' above the data."
            )
        self.positions[word.casefold()] = len(self.labels)
        self.labels.append(word)
        return len(self.labels) - 1

    def ids(self) -> list[str]:
        """Nodes that the data never name are known by their numbers."""
        ids = self.labels + [str(at + 1) for at in range(len(self.labels), self.size)]
        index = pd.Index(ids)
        if index.has_duplicates:
            twice = examples(index[index.duplicated()])
            raise InputError(f"Several nodes have the label {twice}. Make the labels unique.")
        return ids


def _words(text: str) -> list[str]:
    return [word for groups in _WORD.findall(text) if (word := "".join(groups))]


def _read_head(head: str) -> tuple[dict[str, str], dict[str, list[str]], set[str]]:
    """The settings, each list of labels, and which labels stand among the data."""
    first, *parts = _LABELS.split(head)
    labels, embedded, stated = {}, set(), first
    for owner, inside, text in zip(parts[::3], parts[1::3], parts[2::3]):
        owner = (owner or "").lower()[:3].replace("lev", "mat")
        later = re.search(r"(?im)^[ \t]*(?:format|diagonal|n[rcm]?)[ \t]*=", text)
        cut = 0 if inside else later.start() if later else len(text)
        stated += "\n" + text[cut:]
        if inside:
            embedded.add(owner)
        else:
            labels[owner] = _words(text[:cut])
    found = _SETTING.findall(stated)
    return {(a or c).lower(): (b or d).lower() for a, b, c, d in found}, labels, embedded


def _read_sides(
    settings: dict[str, str], labels: dict[str, list[str]], embedded: set[str], form: str
) -> tuple[_Side, _Side]:
    """One object twice, unless there are two modes."""
    sides = []
    for key, owner in (("nr", "row"), ("nc", "col")):
        if not (size := settings.get(key, settings.get("n"))):
            raise InputError("A DL file states its size, as in 'dl n=5' or 'dl nr=5 nc=3'. Add it.")
        side = _Side(int(size.lstrip("0")[:18] or 0), list(labels.get(owner, labels.get("", []))))
        require_within("nodes", side.size)
        if side.labels and len(side.labels) != side.size:
            raise InputError(
                f"There are {counted(len(side.labels), 'label')} for {side.size:,} nodes. Correct "
                "them, and put quotes around those with spaces."
            )
        side.embedded = bool(embedded & {"", owner})
        sides.append(side)
    rows, columns = sides
    differ = rows.labels and columns.labels and set(rows.labels) != set(columns.labels)
    unstated = "n" not in settings and not (rows.labels and rows.labels == columns.labels)
    if differ or rows.size != columns.size or form.endswith("2") or (unstated and "1" not in form):
        return rows, columns
    if rows.labels and columns.labels and rows.labels != columns.labels:
        raise InputError("The row and column labels are in different orders. Make them agree.")
    rows.labels, rows.embedded = rows.labels or columns.labels, rows.embedded or columns.embedded
    return rows, rows


def _list_entries(rows: Rows, sides: tuple[_Side, _Side], form: str) -> list[list[Entry]]:
    layers: list[list[Entry]] = [[]]
    for line, words in rows:
        if words == ["!"]:  # ends one relation
            layers.append([])
            continue
        source = sides[0].find(words[0], line)
        if form.startswith("node"):
            layers[-1] += [(source, sides[1].find(word, line), "1", line) for word in words[1:]]
        elif len(words) > 3:
            raise InputError(
                f"Line {line} has {len(words)} values, but an edge has two nodes and a weight. "
                "Put quotes around labels with spaces, and write decimals with a point."
            )
        elif len(words) > 1:
            layers[-1].append((source, sides[1].find(words[1], line), [*words, "1"][2], line))
    return layers[:-1] if len(layers) > 1 and not layers[-1] else layers


def _matrix_entries(
    rows: Rows, sides: tuple[_Side, _Side], form: str, count: int, diagonal: bool, named: list[bool]
) -> list[list[Entry]]:
    height, width = sides[0].size, sides[1].size
    full = form == "fullmatrix"
    size = (height * width if full else height * (height + 1) // 2) - height * (not diagonal)
    needed = size + named[0] * height
    found = sum(len(words) for _, words in rows)
    require_within("cells", found)
    # Later matrices may leave out the column labels.
    repeated = found == count * (needed + named[1] * width)
    if not found or not (repeated or found == count * needed + named[1] * width):
        raise InputError(
            f"The data have {counted(found, 'value')}, but the stated size needs "
            f"{count * (needed + named[1] * width):,}. Correct one or the other."
        )
    stream = ((word, line) for line, words in rows for word in words)
    layers: list[list[Entry]] = []
    order = list(range(width))
    for layer in range(count):
        layers.append([])
        if named[1] and (repeated or not layer):
            order = [sides[1].find(*next(stream)) for _ in range(width)]
        seen = set()
        for at in range(height):
            row = sides[0].find(*next(stream)) if named[0] else at
            seen.add(row)
            first, last = (
                (0, width) if full else (at, width) if form == "upperhalf" else (0, at + 1)
            )
            for column in range(first, last):
                if diagonal or column != at:
                    word, line = next(stream)
                    if word != "0":
                        layers[-1].append((row, order[column], word, line))
        if len(seen) < height or len(set(order)) < width:
            raise InputError("The matrix has a label twice. Make its labels unique.")
    return layers


def list_ucinet(text: str, options: Options) -> Listing:
    start = found.start() if (found := START.search(text)) else 0
    data = _DATA.search(text, start)
    if data is None:
        raise InputError("A DL file has the line 'data:' above its values. Add it.")
    title = text[:start].strip()
    notes = [f"the text above 'dl' skipped: {examples([title])}"] if title else []
    settings, labels, embedded = _read_head(text[start : data.start()].rstrip('"'))
    form = settings.get("format", "fullmatrix")
    form = next((name for name in _FORMS if form in (_FORMS[name], name.removesuffix("1"))), form)
    require_choice("DL format", form, _FORMS)
    sides = _read_sides(settings, labels, embedded, form)
    lines = enumerate(split_lines(text[data.end() :]), text.count("\n", 0, data.end()) + 1)
    rows = [(at, words) for at, line in lines if (words := _words(line)) and line[:3] != "```"]
    half = form.endswith("half")
    if half and sides[0] is not sides[1]:
        raise InputError("Half a matrix cannot have two modes. State one size, as in 'dl n=5'.")
    if "list" in form:
        layers = _list_entries(rows, sides, form)
    else:
        named = [bool(embedded & {"", owner}) for owner in ("row", "col")]
        diagonal = settings.get("diagonal") != "absent" or sides[0] is not sides[1]
        count = max(int(settings.get("nm", "1")[:9]), 1)
        layers = _matrix_entries(rows, sides, form, count, diagonal, named)
    entries = _chosen(layers, labels.get("mat", []), options.weights)
    require_within("edges", len(entries))
    table = np.array(entries, dtype=object).reshape(-1, 4)
    values = parse_weights(table[:, 2], table[:, 3], None, bool(options.weights), notes)
    values[values >= 1e37] = np.nan  # UCINET's mark of a missing value
    pairs, values = table[values != 0, :2].astype(np.int64), values[values != 0]
    if options.weights is False:
        values = np.where(np.isnan(values), np.nan, 1.0)
    if sides[0] is sides[1] and not (options.two_mode and form == "fullmatrix"):
        listing = Listing(pd.DataFrame(index=id_index(sides[0].ids())), pairs, mutual=half)
        listing.is_matrix, listing.declared_directed = form == "fullmatrix", "list" in form
    else:
        listing = side_by_side(sides[0].ids(), sides[1].ids(), pairs)
    chooses = isinstance(options.weights, str)
    listing.keep_weights = bool(options.weights) and not (
        chooses and np.nanmax(abs(values - 1), initial=0) == 0
    )
    listing.weights, listing.notes = values, notes
    return listing


def _chosen(layers: list[list[Entry]], names: list[str], choice: bool | str | None) -> list[Entry]:
    """Relations such as liking and disliking make no sense as one network."""
    names = names if len(names) == len(layers) else [str(at + 1) for at in range(len(layers))]
    if isinstance(choice, str):
        require_choice("relation", choice, names)
        return layers[names.index(choice)]
    if len(layers) > 1:
        raise InputError(
            f"The file has {len(layers)} relations: {examples(names, 10)}. "
            f"Choose one with weights={names[0]!r} (--weight-column)."
        )
    return layers[0]
