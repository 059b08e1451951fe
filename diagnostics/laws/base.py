"""One observed network of a model, and the law of its pairs in each posterior draw."""

from collections.abc import Iterable, Iterator, Sequence
from typing import Any

import numpy as np
import pymc as pm
from pytensor.graph.basic import Variable

from pymc_sbm.diagnostics.draws import points
from pymc_sbm.diagnostics.fitted import Source
from pymc_sbm.models.description.reading import describe
from pymc_sbm.models.distributions.networks.outcomes import Outcome
from pymc_sbm.models.distributions.networks.pair_laws import PairLaw
from pymc_sbm.models.distributions.weights.base import outcome_of, scored_as, weighted_law
from pymc_sbm.models.graph.inspection import Point, Reader, inputs_of, observed_value
from pymc_sbm.networks.network import Network


class PairLaws:
    name: str
    network: Network
    outcome: Outcome
    scored_as: Outcome
    ops: Sequence[Any] = ()  # our likelihood of the links, and then those of their weights
    has_ids = True  # and not only positions
    can_draw = True

    def __init__(self, source: Source, model: pm.Model) -> None:
        self.source, self.model = source, model

    @property
    def op(self) -> Any:
        return self.ops[0] if self.ops else None

    def _drawn_at(self, point: Point, rng: np.random.Generator) -> PairLaw:
        raise NotImplementedError

    def drawn(self, most: int, seed: int = 0) -> Iterator[PairLaw]:
        rng = np.random.default_rng(seed)
        return (self._drawn_at(point, rng) for point in points(self.source, self.model, most))

    def at_random(self, count: int, rng: np.random.Generator) -> Iterator[PairLaw]:
        return (self._drawn_at(point, rng) for point in points(self.source, self.model, count, rng))

    def for_prediction(self, chosen: Iterable[Point]) -> Iterator[PairLaw]:
        """Of the links alone."""
        rng = np.random.default_rng(0)
        return (self._drawn_at(point, rng) for point in chosen)


class TermLaws(PairLaws):
    """Of one of our terms for a network."""

    def __init__(self, source: Source, model: pm.Model, rv: Variable) -> None:
        super().__init__(source, model)
        self.name, self.network = rv.name, describe(model).network_in(rv)
        terms = [rv, *describe(model).weights_of(rv)]
        self.ops = [term.owner.op for term in terms]
        self.outcome, self.scored_as = outcome_of(self.ops), scored_as(self.ops)
        self._tables = [observed_value(model, term) for term in terms]
        self._readers = [Reader(model, inputs_of(term)) for term in terms]

    def _drawn_at(self, point: Point, rng: np.random.Generator) -> PairLaw:
        links, *factors = (
            op.draw_law(rng, table, *read(point))
            for op, table, read in zip(self.ops, self._tables, self._readers)
        )
        return weighted_law(self.ops, links, factors)

    def for_prediction(self, chosen: Iterable[Point]) -> Iterator[PairLaw]:
        rng, table, read = np.random.default_rng(0), self._tables[0], self._readers[0]
        return (self.op.predictive_law(rng, table, *read(point)) for point in chosen)
