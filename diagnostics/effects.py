"""The effects of covariates of pairs, as a table and in words."""

from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
import pymc as pm

from pymc_sbm.diagnostics.arviz_versions import Trace
from pymc_sbm.models.description.labels import Kind
from pymc_sbm.models.description.reading import describe
from pymc_sbm.models.distributions.networks.regression import RegressionRV
from pymc_sbm.models.graph.inspection import constant, inputs_of
from pymc_sbm.models.graph.recipe import record_of
from pymc_sbm.networks.errors import InputError
from pymc_sbm.networks.pair_covariates import PairCovariates
from pymc_sbm.networks.text import printable

_INTERVAL = (0.05, 0.95)


class Effects(NamedTuple):
    """Of one network, in a form that a file can hold."""

    layer: str
    variable: str | list[float]  # its name in the trace, or its fixed values
    names: list[str]
    steps: list[float]  # a round change of each covariate to speak of; 0 for one of 0 and 1
    multiplied: str


def _steps(covariates: PairCovariates) -> list[float]:
    return (10 ** np.floor(np.log10(covariates.scales) + 0.3) * ~covariates.are_flags).tolist()


def effects_in(model: pm.Model) -> Iterator[Effects]:
    known = record_of(model).settings.get("pair_covariates")
    described = describe(model)
    for rv in () if described.likelihood in (Kind.PAIRS, Kind.SNAPSHOTS) else described.networks:
        if isinstance(op := rv.owner.op, RegressionRV):
            own, value = op.covariates, inputs_of(rv)[3]
            fixed = constant(model, value)
            variable = value.name if fixed is None else fixed.tolist()
            what = "the expected count" if op.counts else "the rate of links"
            yield Effects(rv.name, variable, own.names, _steps(own), what)
        elif known is not None and "effects" in model.named_vars:
            yield Effects(rv.name, "effects", known.names, _steps(known), "the odds of a link")


def _table(trace: Trace, own: Effects) -> pd.DataFrame:
    is_drawn = isinstance(own.variable, str)
    draws = trace.posterior[own.variable].values if is_drawn else np.array(own.variable)
    draws = draws.reshape(-1, len(own.names))
    low, high = np.quantile(draws, _INTERVAL, axis=0)
    with np.errstate(over="ignore"):
        factor = np.exp(mean := draws.mean(axis=0))
    columns = {"mean": mean, "sd": draws.std(axis=0), "low": low, "high": high, "factor": factor}
    return pd.DataFrame(columns, pd.Index(own.names, name="covariate"))


def effects_table(trace: Trace, records: Any) -> pd.DataFrame:
    if not records:
        raise InputError("This model has no covariates of pairs. Give it some by pair_covariates=.")
    tables = {own[0]: _table(trace, Effects(*own)) for own in records}
    return pd.concat(tables, names=["layer"]) if len(tables) > 1 else tables[records[0][0]]


def _cause(name: str, step: float) -> str:
    if step:
        return f"Each {step:g} more of '{printable(name)}'"
    if name.startswith("same_"):
        return f"Sharing '{printable(name.removeprefix('same_'))}'"
    return f"Having '{printable(name)}'"


def in_words(trace: Trace, records: Any) -> Iterator[str]:
    for own in (Effects(*record) for record in records or ()):
        where = f" in {own.layer!r}" if len(records) > 1 else ""
        for step, (name, row) in zip(own.steps, _table(trace, own).iterrows()):
            factor, low, high = np.exp(row[["mean", "low", "high"]] * (step or 1))
            doubt = f"90% interval {low:.3g} to {high:.3g}" if row["sd"] else "fixed"
            doubt += ", so it may have no effect" if row["sd"] and low < 1 < high else ""
            change = f"multiplies {own.multiplied}{where} by {factor:.3g}"
            yield f"{_cause(name, step)} {change} ({doubt})."
