"""Which cells are dates, and dates as numbers: years, with the part of a year as a fraction.

pandas reads them. It would also take "May" or "1-2" for a date, and change the order of day and
month from one cell to the next, so those two questions are settled here.
"""

import datetime
import re
import warnings
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from pymc_sbm.networks.errors import InputError, examples

_NAME = r"(jan|feb|mar|apr|may|jun|jul|aug|sep|oct|nov|dec)[a-z]{0,6}\.?"
_DAY, _YEAR = r"\d\d?(?:st|nd|rd|th|\.)?", r"(?:\d{4}|\d\d)"
_DATE = re.compile(
    rf"""(?:\d{{4}}[-/.年]\d\d?[-/.月]\d\d?日?
    |(?P<month>[12]\d{{3}}[-/]\d\d|\d\d?/[12]\d{{3}}|{_NAME}[- ]\d{{4}})
    |(?P<dotted>\d\d?\.[ ]?\d\d?\.[ ]?\d{{4}}|\d\d\.\d\d\.\d\d)
    |(?P<open>\d\d?[-/]\d\d?[-/]{_YEAR})
    |(?:(?:mon|tue|wed|thu|fri|sat|sun)[a-z]{{0,6}},?[ ])?
     (?P<named>{_DAY}[- /]?{_NAME},?[- /]?{_YEAR}|{_NAME}[- ]{_DAY},?[- ]\d{{4}})
    )(?:(?:T|,?[ ])(?P<clock>\d\d?:\d\d.{{0,30}}))?""",
    re.IGNORECASE | re.ASCII | re.VERBOSE,
)
_ISO = re.compile(r"\d{4}-\d\d-\d\d([T ]\d\d:\d\d(:\d\d(\.\d+)?)?)?")
_SAMPLE = 50


@dataclass
class Dates:
    years: np.ndarray  # NaN where the value is missing or no date
    problem: str | None = None  # why they cannot be used


def _match(value: Any) -> re.Match | None:
    value = value.start_time if isinstance(value, pd.Period) else value
    is_text = isinstance(value, str | datetime.date | np.datetime64)
    return _DATE.fullmatch(str(value).strip()) if is_text else None


def is_date(value: Any) -> bool:
    return _match(value) is not None


def _words(found: re.Match) -> list[str]:
    """Those of the date: numbers, and a month's first three letters."""
    date = found["named"] or found.string[: found.start("clock") if found["clock"] else None]
    return [a or b for a, b in re.findall(rf"(?i)(\d+)|{_NAME}", date)]


def _moment(found: re.Match | None, day_first: bool) -> pd.Timestamp | None:
    if found is None:
        return None
    words = _words(found)
    if found["dotted"] or (found["open"] and day_first):
        words[:2] = words[1::-1]
    if all(len(word) < 4 for word in words):  # as in strptime; pandas goes by today's date
        words[-1] = ("19" if int(words[-1]) > 68 else "20") + words[-1]
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")  # about names of time zones
            moment = pd.Timestamp(f"{'/'.join(words)} {found['clock'] or ''}".strip())
    except ValueError:
        return None
    is_swapped = (found["dotted"] or found["open"]) and moment.month != int(words[0])
    return None if is_swapped else moment


def _readings(found: Sequence[re.Match | None], day_first: bool | None) -> list[list[Any]]:
    """One for each order of day and month that may apply, the one with the fewest gaps first."""
    is_open = day_first is None and any(own and own["open"] for own in found)
    orders = (True, False) if is_open else (bool(day_first),)
    distinct = {own and own.string: own for own in found}
    moments = ({text: _moment(own, order) for text, own in distinct.items()} for order in orders)
    readings = [[known[own and own.string] for own in found] for known in moments]
    return sorted(readings, key=lambda own: sum(moment is None for moment in own))


def _year(moment: pd.Timestamp | None) -> float:
    if moment is None:
        return np.nan
    offset = moment.utcoffset() or datetime.timedelta()
    seconds = 3600 * moment.hour + 60 * moment.minute + moment.second - offset.total_seconds()
    seconds += moment.microsecond / 1e6
    return moment.year + (moment.day_of_year - 1 + seconds / 86_400) / (365 + moment.is_leap_year)


def read_dates(column: pd.Series) -> Dates | None:
    """None unless most of the column is dates, as objects or as text."""
    if isinstance(column.dtype, pd.CategoricalDtype) or column.dtype.kind in "biufcm":
        return None
    present = column.notna().to_numpy()
    sample = column[present].iloc[:_SAMPLE]
    if 2 * sum(map(is_date, sample)) <= len(sample):
        return None
    found = [_match(value) for value in column[present]]
    dated = [own for own in found if own]
    readings = [np.array(list(map(_year, own))) for own in _readings(found, None)]
    stray = np.isnan(readings[0])
    only_months = all(own["month"] for own in dated)
    if 2 * stray.sum() >= len(found) or (only_months and stray.sum() > len(found) - len(dated)):
        return None  # codes, or seasons such as 2012-13
    dates = Dates(np.full(len(column), np.nan))
    dates.years[present] = readings[0]
    short = {int(words[-1]) for words in map(_words, dated) if max(map(len, words)) < 4}
    if stray.any():
        node, value = next(iter(column[present][stray].items()))
        dates.problem = f"the node {node!r} has {value!r}, which is no date like the others"
    elif not np.isnan(readings[-1]).any() and (differ := readings[0] != readings[-1]).any():
        dates.problem = f"{column[present][differ].iloc[0]!r} could start with the day or the month"
    elif short & set(range(40, 69)) and max(short) > 68:
        dates.problem = "their years have two digits, which leaves the century open"
    return dates


def read_moments(texts: np.ndarray, day_first: bool | None) -> np.ndarray | None:
    """None unless most are dates. Times in several zones are brought to UTC, and times in one keep
    its clock."""
    if 2 * sum(map(is_date, texts[:_SAMPLE])) <= len(texts[:_SAMPLE]):
        return None
    if all(_ISO.fullmatch(text) for text in texts):  # which pandas reads far faster
        moments = pd.to_datetime(texts, format="ISO8601", errors="coerce")
        if not moments.hasnans:
            return moments.to_numpy()
    found = [_match(text) for text in texts]
    best, *others = _readings(found, day_first)
    if all(own and own["month"] for own in found) and any(moment is None for moment in best):
        return None  # seasons, such as 2012-13
    if stray := [text for text, moment in zip(texts, best) if moment is None]:
        raise InputError(
            f"The times include {examples(stray, 3)}, which is no date like the others. Correct it."
        )
    if others and None not in others[0] and others[0] != best:
        text = next(text for text, a, b in zip(texts, best, others[0]) if a != b)
        raise InputError(
            f"Does {text!r} start with the day or with the month? Say day_first=True (--day-first) "
            "or day_first=False (--month-first)."
        )
    if len({moment.utcoffset() for moment in best}) == 1:
        best = [moment.tz_localize(None) for moment in best]
    # pandas 2 would make nanoseconds of them, which reach back only to 1677.
    return np.array([moment.to_datetime64() for moment in best], "datetime64[us]")
