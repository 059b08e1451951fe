"""Degree correction with unobserved pairs, by augmentation.

Given the propensities, counts are drawn for those pairs. The network is then whole, so the
propensities integrate out again while the labels move, and are drawn afresh afterwards.
"""

from typing import Any

import numpy as np
import pymc as pm
from pytensor.graph.basic import Variable

from pymc_sbm.models.arrays import NUMPY
from pymc_sbm.models.distributions.networks.latent_counts import LatentCountsRV, counted
from pymc_sbm.models.graph.inspection import Point, Reader, inputs_of, observed_value, scale_of


class Completion:
    """Of one network. Call `fill_in`, move the labels if you like, and call `forget`."""

    def __init__(self, model: pm.Model, term: Variable) -> None:
        self.term, self.table = term.owner.op, observed_value(model, term)
        self.op = counted(self.term)
        self.whole = self.op.completed()
        self.reader = Reader(model, inputs_of(term))
        self.scale: Any = scale_of(model, inputs_of(term)[4])
        self.work = 100_000 + 2 * len(self.op.network.unobserved) + 30 * len(self.table)

    def fill_in(self, point: Point, rng: np.random.Generator) -> np.ndarray:
        inputs, table = self.reader(point), self.table
        if isinstance(self.term, LatentCountsRV):
            table = self.term.multigraph(NUMPY, table, inputs.pop())
            table = table[table[:, 2] > 0]
        self.filled = self.op.fill_in(rng, table, self.op.draw_rates(rng, table, *inputs))[0]
        return self.filled

    def forget(self, point: Point, rng: np.random.Generator) -> Point:
        z, _, _, concentration, *_ = self.reader(point)
        raw = self.op.draw_raw(rng, z, self.filled, concentration)
        return {**point, self.scale.key: self.scale.stored(raw)}

    def correction(self, point: Point) -> float:
        """From the likelihood of the network that was filled in, to that of the observed one."""
        z, *parameters = self.reader(point)
        whole = self.whole.log_likelihood(NUMPY, z, self.filled, *parameters[:3])
        return self.term.log_likelihood(NUMPY, z, self.table, *parameters) - whole
