"""The step for the counts that lie behind the links of a degree-corrected model."""

from typing import Any

import numpy as np
import pymc as pm
from pytensor.graph.basic import Variable

from pymc_sbm.models.distributions.networks.latent_counts import are_extra_counts
from pymc_sbm.models.graph.data_watch import DataWatch
from pymc_sbm.models.graph.inspection import Point, Reader, children, inputs_of, observed_value
from pymc_sbm.samplers.base import SuggestedStep
from pymc_sbm.samplers.blocks.posterior.latent import are_free_counts

_CALL_WORK, _COUNT_WORK = 6_000, 4


class ExtraCountsGibbs(SuggestedStep):
    """Updates the extra counts that `BlockDegreeCorrected` adds. `pm.sample` picks it."""

    name = "extra_counts_gibbs"

    @classmethod
    def is_offered(cls, var: Variable) -> bool:
        return are_extra_counts(var)

    @classmethod
    def handles(cls, model: pm.Model, rv: Variable) -> bool:
        return are_free_counts(model, rv)

    def _read_graph(self, model: pm.Model, own: list[Variable]) -> None:
        terms = [children(model, rv)[0] for rv in own]
        self.layers = [
            (term.owner.op, np.array(observed_value(model, term), np.int64, order="C"))
            for term in terms
        ]
        self.readers = [Reader(model, inputs_of(term)) for term in terms]
        self.data = DataWatch(model, [model.rvs_to_values[term] for term in terms])
        self.work = 0

    def step(self, point: Point) -> tuple[Point, list[dict[str, Any]]]:
        self.require_unchanged(self.data)
        for key, (op, table), reader in zip(self.var_names, self.layers, self.readers):
            rates = op.draw_rates(self.rng, table, *reader(point))
            point = {**point, key: op.draw_extra(self.rng, rates, point[key])}
            self.work += _CALL_WORK + _COUNT_WORK * (len(point[key]) + op.network.n_nodes)
        return point, [{}]
