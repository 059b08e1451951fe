"""Degree correction with unobserved pairs, by augmentation.

Given the propensities, counts are drawn for those pairs. The network is then whole, so the
propensities integrate out again while the labels move, and are drawn afresh afterwards.
"""

from collections.abc import Sequence
from typing import Any

import numpy as np
import pymc as pm
from pymc.util import RandomGenerator
from pytensor.graph.basic import Variable

from pymc_sbm.models.arrays import NUMPY
from pymc_sbm.models.graph.data_watch import DataWatch
from pymc_sbm.models.graph.inspection import Point, Reader, inputs_of, observed_value, scale_of
from pymc_sbm.samplers.base import SuggestedStep
from pymc_sbm.samplers.blocks.dependents import explicit_propensities


class Completion:
    """Of one network. Call `fill_in`, move the labels if you like, and call `forget`."""

    def __init__(self, model: pm.Model, term: Variable) -> None:
        self.op, self.table = term.owner.op, observed_value(model, term)
        self.whole = self.op.completed()
        self.reader = Reader(model, inputs_of(term))
        self.scale: Any = scale_of(model, inputs_of(term)[-1])
        self.work = 100_000 + 2 * len(self.op.network.unobserved) + 30 * len(self.table)

    def fill_in(self, point: Point, rng: np.random.Generator) -> np.ndarray:
        law = self.op.draw_rates(rng, self.table, *self.reader(point))
        self.filled = self.op.fill_in(rng, self.table, law)[0]
        return self.filled

    def forget(self, point: Point, rng: np.random.Generator) -> Point:
        z, _, _, concentration, _ = self.reader(point)
        raw = self.op.draw_raw(rng, z, self.filled, concentration)
        return {**point, self.scale.key: self.scale.stored(raw)}

    def correction(self, point: Point) -> float:
        """From the likelihood of the network that was filled in, to that of the observed one."""
        z, *parameters = self.reader(point)
        whole = self.whole.log_likelihood(NUMPY, z, self.filled, *parameters[:3])
        return self.op.log_likelihood(NUMPY, z, self.table, *parameters) - whole


class PropensityGibbs(SuggestedStep):
    """Updates the propensities that `BlockDegreeCorrected` adds. `pm.sample` picks it."""

    name = "propensity_gibbs"

    @classmethod
    def handles(cls, model: pm.Model, rv: Variable) -> bool:
        return rv in explicit_propensities(model)

    def __init__(
        self,
        vars: Sequence[Variable],
        *,
        model: pm.Model | None = None,
        rng: RandomGenerator = None,
        **_: Any,
    ) -> None:
        super().__init__(vars, model, rng)
        model = pm.modelcontext(model)
        terms = [explicit_propensities(model)[model.values_to_rvs[value]] for value in self.vars]
        self.completions = [Completion(model, term) for term in terms]
        self.data = DataWatch(model, [model.rvs_to_values[term] for term in terms])
        self.work = 0

    def step(self, point: Point) -> tuple[Point, list[dict[str, Any]]]:
        self.require_unchanged(self.data)
        for completion in self.completions:
            completion.fill_in(point, self.rng)
            point = completion.forget(point, self.rng)
            self.work += completion.work
        return point, [{}]
