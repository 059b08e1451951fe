"""The laws of pairs under a likelihood of the user's own."""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd
import pymc as pm
from pymc.pytensorf import find_rng_nodes, reseed_rngs
from pytensor.graph.basic import Variable

from pymc_sbm.diagnostics.draws import points
from pymc_sbm.diagnostics.fitted import Source
from pymc_sbm.diagnostics.laws.base import PairLaws
from pymc_sbm.models.description.reading import describe
from pymc_sbm.models.distributions.networks.outcomes import COUNTS, LINKS
from pymc_sbm.models.distributions.networks.pair_laws import PairLaw
from pymc_sbm.models.graph.inspection import Point, PointFunction
from pymc_sbm.networks.errors import InputError
from pymc_sbm.networks.pairs import pairs_of


class OwnLaws(PairLaws):
    def __init__(self, source: Source, model: pm.Model, term: Variable) -> None:
        super().__init__(source, model)
        described = describe(model)
        self.factor, self.network, self.outcome, self.is_plain = described.own_networks[term]
        self.name, self.term, self.scored_as = term.name, term, self.outcome
        given = getattr(source, "network", self.network)
        self.network = replace(self.network, nodes=given.nodes)
        self.has_ids = not given.ids.equals(pd.RangeIndex(given.n_nodes))
        self.key, self.k = (
            model.rvs_to_values[described.labels.prior].name,
            described.labels.n_labels,
        )
        further = [*self.factor.labels, *self.factor.columns]
        self._logp = PointFunction(model, [self.factor.logp], further=further)
        # Entries on a matrix's diagonal are no pairs.
        self.entries = np.flatnonzero(self.network.are_pairs(*self.factor.ends))
        self.ends = np.array(self.factor.ends)[:, self.entries]
        self.keys, self.pair_of = np.unique(self.network.keys(self.ends.T), return_inverse=True)
        self.entry_of = self.entries[np.argsort(self.pair_of)]
        self._asked: tuple[Any, ...] = (None, None, None)

    def _drawn_at(self, point: Point, rng: np.random.Generator) -> PairLaw:
        return _OwnLaw(self.network, self, point)

    def places(self, first: np.ndarray, second: np.ndarray) -> np.ndarray:
        """Of pairs among `keys`, or -1. Every draw is asked about the same ones."""
        if first is not self._asked[0] or second is not self._asked[1]:
            keys = self.network.keys(
                np.stack(np.broadcast_arrays(first, second), -1).reshape(-1, 2)
            )
            found = np.searchsorted(self.keys, keys) % len(self.keys)
            self._asked = first, second, np.where(self.keys[found] == keys, found, -1)
        return self._asked[2]

    def logp(
        self, point: Point, rows: np.ndarray, ends: np.ndarray, value: float | None = None
    ) -> np.ndarray:
        """Of entries with these rows and ends. Those that are alike are evaluated once."""
        labels = point[self.key].astype(np.int64)[ends]
        if not self.k:
            labels = np.array([0 * labels[0], labels[0] != labels[1]])
        shape, inverse = (self.factor.n_rows, self.k or 2, self.k or 2), slice(None)
        if np.prod(shape) < len(rows):
            cells = (rows * shape[1] + labels[0]) * shape[1] + labels[1]
            every = np.indices(shape).reshape(3, -1)
            rows, labels, inverse = every[0], every[1:], cells
        columns = [
            np.full((len(rows), 1), value, own.dtype)
            if value is not None and column in self.factor.observed
            else own[..., rows, :]
            for column, own in self.factor.columns.items()
        ]
        with np.errstate(all="ignore"):
            return self._logp(point, *labels[..., None], *columns)[0][inverse, 0]

    def require_plain(self, what: str) -> None:
        if not self.is_plain:
            raise InputError(
                f"{self.name!r} has several values for each pair, so {what} is not defined. Use "
                "pm.sample_posterior_predictive(fit.idata, fit.model)."
            )

    @cached_property
    def _drawing(self) -> tuple[PointFunction, list[Variable]]:
        free = self.term.owner.clone().outputs[self.term.index]
        outputs = self.model.replace_rvs_by_values([free])
        return PointFunction(self.model, outputs, "FAST_COMPILE"), find_rng_nodes(outputs)

    def replicate(self, point: Point, rng: np.random.Generator) -> np.ndarray:
        """A new value for each of `keys`."""
        self.require_plain("one new value")
        function, generators = self._drawing
        reseed_rngs(generators, int(rng.integers(2**30)))
        try:
            return function(point)[0].ravel()[self.entry_of]
        except NotImplementedError:
            raise InputError(f"PyMC cannot draw {self.name!r}. Give it random=.") from None

    @cached_property
    def can_draw(self) -> bool:  # type: ignore[override]
        try:
            self.replicate(next(points(self.source, self.model, 1)), np.random.default_rng(0))
        except InputError:
            return False
        return True


@dataclass
class _OwnLaw(PairLaw):
    laws: OwnLaws
    point: Point
    simulated: np.ndarray | None = None

    def log_likelihood(
        self, first: np.ndarray, second: np.ndarray, values: np.ndarray
    ) -> np.ndarray:
        """Of observed pairs, with the values that the model has for them."""
        laws = self.laws
        logp = laws.logp(self.point, laws.factor.rows[laws.entries], laws.ends)
        return np.bincount(laws.pair_of, logp)[laws.places(first, second)]

    def probability(self, first: np.ndarray, second: np.ndarray) -> np.ndarray:
        """Of a value other than 0."""
        laws, factor = self.laws, self.laws.factor
        laws.require_plain("a link's probability")
        if laws.outcome not in (LINKS, COUNTS) or not factor.observed:
            raise InputError(
                f"A link's probability needs whole values, and {laws.name!r} has none."
            )
        places, asked = laws.places(first, second), np.array(np.broadcast_arrays(first, second))
        ends, entries = asked.reshape(2, -1), laws.entry_of[places]
        if len(factor.columns) > len(factor.observed) and (
            self.network.are_pairs(*ends[:, places < 0]).any()
        ):
            raise InputError(
                f"{laws.name!r} uses data or parameters of its own for each pair, and has none for "
                "the pairs that it does not observe. Compute their probability from fit.idata."
            )
        ends = ends if self.network.directed else np.sort(ends, axis=0)
        ends = np.where(places < 0, ends, [own[entries] for own in factor.ends])
        return -np.expm1(laws.logp(self.point, factor.rows[entries], ends, 0)).reshape(
            asked.shape[1:]
        )

    def draw(self, first: np.ndarray, second: np.ndarray, rng: np.random.Generator) -> np.ndarray:
        return self.laws.replicate(self.point, rng)[self.laws.places(first, second)]

    def simulate(self, rng: np.random.Generator) -> np.ndarray:
        self.simulated = self.laws.replicate(self.point, rng)
        return pairs_of(self.laws.keys[self.simulated != 0], self.network.n_nodes)

    def weigh(self, first: np.ndarray, second: np.ndarray, rng: np.random.Generator) -> np.ndarray:
        """Of the links that `simulate` made."""
        if self.simulated is None:
            raise InputError(
                "Weights are predicted only for our own likelihoods. Use fit.simulate(), or "
                "pm.sample_posterior_predictive(fit.idata, fit.model)."
            )
        return self.simulated[self.laws.places(first, second)].astype(float)
