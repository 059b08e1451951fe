"""Ids, attributes and settings as JSON, with their types and without pickle."""

import dataclasses
import datetime
from collections.abc import Mapping
from decimal import Decimal
from typing import Any

import numpy as np
import pandas as pd

from pymc_sbm.models.graph.prior_records import PriorRecord
from pymc_sbm.networks.attribute_kinds import date_columns
from pymc_sbm.networks.attributes import mark_categorical
from pymc_sbm.networks.features import Features
from pymc_sbm.networks.network import Network
from pymc_sbm.networks.pair_covariates import PairCovariates
from pymc_sbm.networks.tidy import id_index
from pymc_sbm.output.integrity import require_sound_covariates, require_sound_network

# Beside the record. Files without it are of fits in which dates were categories.
DATES_ARE_NUMBERS = "dates_are_numbers"


def encode(value: Any, arrays: dict[str, np.ndarray]) -> Any:
    """Numeric arrays go into `arrays`. An object of any other unknown type becomes its text."""

    def each(values: Any) -> list[Any]:
        return [encode(item, arrays) for item in values]

    if isinstance(value, np.generic) and value.dtype.kind in "biufU":
        value = value.item()
    if isinstance(value, Decimal):
        return float(value)
    if value is None or isinstance(value, bool | int | float | str):
        return value
    if value is pd.NA or value is pd.NaT:
        return None
    if isinstance(value, np.ndarray) and value.dtype.kind in "biuf":
        name = f"array_{len(arrays)}"
        arrays[name] = value
        return {"array": name}
    if isinstance(value, Network):
        record = {"network": encode(vars(value), arrays)}
        if date_columns(value.nodes):
            arrays[DATES_ARE_NUMBERS] = np.ones(1, np.uint8)
        return record
    if isinstance(value, Features):
        return {"features": each([value.table, value.n_nodes, value.names])}
    if isinstance(value, PairCovariates):
        ids, *rest = (getattr(value, own.name) for own in dataclasses.fields(value))
        return {"pair_covariates": [_column(ids, arrays), *each(rest)]}
    if isinstance(value, PriorRecord):
        return {"distribution": [value.name, encode(value.arguments, arrays)]}
    if isinstance(value, pd.DataFrame):
        columns = [_column(value.iloc[:, i], arrays) for i in range(value.shape[1])]
        return {"frame": [_column(value.index, arrays), each(value.columns), columns]}
    if isinstance(value, pd.Series):
        return {"series": [_column(value.index, arrays), _column(value, arrays)]}
    if isinstance(value, Mapping):
        return {"mapping": [each(value), each(value.values())]}
    if isinstance(value, tuple | frozenset):
        return {"tuple" if isinstance(value, tuple) else "frozenset": each(value)}
    if isinstance(value, list | range | set | np.ndarray | pd.Index):
        return each(value)
    if isinstance(value, datetime.date):
        return {"time" if isinstance(value, datetime.datetime) else "date": value.isoformat()}
    return str(value)


def _column(values: pd.Series | pd.Index, arrays: dict[str, np.ndarray]) -> Any:
    if isinstance(values.dtype, pd.CategoricalDtype):
        held = pd.Categorical(values)
        parts = [
            encode(np.asarray(held.codes), arrays),
            _column(held.categories, arrays),
            held.ordered,
        ]
        return {"categorical": parts}
    if isinstance(values.dtype, np.dtype) and values.dtype.kind in "biuf":
        return encode(values.to_numpy(), arrays)
    return {"column": [str(values.dtype), encode(list(values), arrays)]}


def _typed(values: pd.Series, dtype: str) -> pd.Series:
    """Not every type of pandas can be made again from its name, or without PyArrow."""
    try:
        typed = values.astype(dtype)
    except (TypeError, ValueError, LookupError, NotImplementedError, ImportError):
        return values.infer_objects()
    return typed.where(values.notna()) if dtype == "str" else typed


def decode(value: Any, arrays: Mapping[Any, Any]) -> Any:
    if isinstance(value, list):
        return [decode(item, arrays) for item in value]
    if not isinstance(value, dict):
        return value
    ((kind, parts),) = value.items()
    parts = decode(parts, arrays)
    match kind:
        case "array":
            return np.asarray(arrays[parts])
        case "column":
            return _typed(pd.Series(parts[1], dtype=object), parts[0])
        case "categorical":
            return pd.Series(pd.Categorical.from_codes(parts[0], parts[1], parts[2]))
        case "frame":
            frame = pd.DataFrame(dict(enumerate(parts[2])), range(len(parts[0])))
            return frame.set_axis(parts[1], axis=1).set_axis(id_index(parts[0]))
        case "series":
            return pd.Series(parts[1]).set_axis(id_index(parts[0]))
        case "network":
            require_sound_network(network := Network(**parts))
            dates = [] if DATES_ARE_NUMBERS in arrays else date_columns(network.nodes)
            return mark_categorical(network, dates) if dates else network
        case "features":
            return Features(*parts)
        case "pair_covariates":
            require_sound_covariates(covariates := PairCovariates(id_index(parts[0]), *parts[1:]))
            return covariates
        case "distribution":
            return PriorRecord(*parts)
        case "mapping":
            return dict(zip(*parts))
    makers: dict[str, Any] = {
        "tuple": tuple,
        "frozenset": frozenset,
        "time": pd.Timestamp,
        "date": datetime.date.fromisoformat,
    }
    return makers[kind](parts)
