"""Evaluate factors for all labels."""

from collections.abc import Mapping, Sequence
from itertools import pairwise
from typing import Any

import numpy as np
import pymc as pm
import pytensor.tensor as pt
from pytensor.graph.replace import clone_replace

from pymc_sbm.models.description.factors import Factor
from pymc_sbm.models.graph.inspection import PointFunction
from pymc_sbm.networks.limits import require_memory

IMPOSSIBLE = -1e30  # in place of -inf and NaN, so that a chain can leave such a state
_BLOCK = 1 << 17  # cells that are evaluated at a time


class _Tabulator:
    """Evaluates every row of a factor, in blocks so that its intermediate arrays stay small."""

    def __init__(self, model: pm.Model, factor: Factor, labels: np.ndarray) -> None:
        # As constants, the labels index the parameters once, and not for every row.
        given = {own: pt.constant(values[None]) for own, values in zip(factor.labels, labels)}
        logp = clone_replace(factor.logp, given, rebuild_strict=False)
        self.function = PointFunction(model, [logp], further=list(factor.columns))
        self._columns = list(factor.columns.values())
        self._step = max(_BLOCK // (labels.shape[1] * factor.width), 1)

    def fill(self, point: Mapping[str, np.ndarray], out: np.ndarray) -> None:
        for start in range(0, len(out), self._step):
            block = slice(start, start + self._step)
            with np.errstate(all="ignore"):
                (values,) = self.function(point, *(own[..., block, :] for own in self._columns))
            np.fmax(values, IMPOSSIBLE, out=out[block])


def stacked(factors: Sequence[Factor]) -> tuple[list[slice], np.ndarray]:
    """With the factors' rows one below the other: where each factor's are, and each entry's row."""
    bounds = np.cumsum([0, *(own.n_rows for own in factors)])
    rows = np.concatenate([own.rows + first for own, first in zip(factors, bounds)])
    return [slice(*ends) for ends in pairwise(bounds)], rows


class Tables:
    """The rows of some factors, one below the other, for each column of the two rows of `labels`.
    A factor is evaluated again only when its parameters change."""

    def __init__(self, model: pm.Model, factors: Sequence[Factor], labels: np.ndarray) -> None:
        self._tabulators = [_Tabulator(model, own, labels) for own in factors]
        self.stretches, self.rows = stacked(factors)
        count = self.stretches[-1].stop
        require_memory(
            16 * count * labels.shape[1],
            f"A table of {count:,} different observations by their labels",
            "Use fewer labels, or round the covariates so that more of them repeat.",
        )
        self.values = np.zeros((count, labels.shape[1]))
        self._given: list[list[bytes] | None] = [None] * len(factors)

    def __getstate__(self) -> dict[str, Any]:
        return vars(self) | {"values": self.values.shape, "_given": [None] * len(self._given)}

    def __setstate__(self, state: dict[str, Any]) -> None:
        vars(self).update(state, values=np.zeros(state["values"]))

    def __call__(self, point: Mapping[str, np.ndarray]) -> np.ndarray:
        for at, (own, stretch) in enumerate(zip(self._tabulators, self.stretches)):
            given = [np.asarray(point[key]).tobytes() for key in own.function.keys]
            if given != self._given[at]:
                own.fill(point, self.values[stretch])
                self._given[at] = given
        return self.values


def combinations(k: int) -> np.ndarray:
    """The two labels of each column. Without fixed labels, two nodes are together or apart."""
    return np.indices((k, k) if k else (1, 2)).reshape(2, -1)
