"""The step for the counts that lie behind the links of a degree-corrected model."""

from typing import Any

import numpy as np
import pymc as pm
from pytensor.graph.basic import Variable

from pymc_sbm.models.distributions.networks.latent_counts import LatentCountsRV, are_extra_counts
from pymc_sbm.models.graph.data_watch import DataWatch
from pymc_sbm.models.graph.inspection import (
    Point,
    Reader,
    children,
    inputs_of,
    observed_value,
    random_parents,
)
from pymc_sbm.models.kernels.generators import address_of
from pymc_sbm.models.kernels.latent_counts import parameters_given, rates_of
from pymc_sbm.samplers.base import SuggestedStep
from pymc_sbm.samplers.blocks.kernels.summed_out import stir_rates
from pymc_sbm.samplers.blocks.posterior.latent import are_free_counts

_CALL_WORK, _COUNT_WORK = 6_000, 4


class _Layer:
    def __init__(self, model: pm.Model, term: Variable) -> None:
        self.op, self.reader = term.owner.op, Reader(model, inputs_of(term))
        self.table = np.array(observed_value(model, term), np.int64, order="C")
        # A fixed prior keeps the rates low, but a learned one may follow them upward.
        is_learned = bool(random_parents(model, inputs_of(term)[1:3]))
        is_whole = isinstance(self.op, LatentCountsRV) and not len(self.op.network.unobserved)
        self.is_stirred = is_learned and is_whole

    def rates(self, point: Point, rng: np.random.Generator) -> np.ndarray:
        op, table, inputs = self.op, self.table, self.reader(point)
        if not self.is_stirred:
            return op.draw_rates(rng, table, *inputs)
        z, extra, form = inputs[0].astype(np.int64), inputs[-1], op.form(inputs[1:-1])
        drawn = parameters_given(table, extra.astype(float), z, form, address_of(rng))
        stir_rates(table, z, op.network.n_rows, *drawn, form, address_of(rng))
        return rates_of(table, len(extra), z, *drawn)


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
        self.layers = [_Layer(model, term) for term in terms]
        self.data = DataWatch(model, [model.rvs_to_values[term] for term in terms])
        self.work = 0

    def step(self, point: Point) -> tuple[Point, list[dict[str, Any]]]:
        self.require_unchanged(self.data)
        for key, layer in zip(self.var_names, self.layers):
            point = {
                **point,
                key: layer.op.draw_extra(self.rng, layer.rates(point, self.rng), point[key]),
            }
            self.work += _CALL_WORK + _COUNT_WORK * (len(point[key]) + layer.op.network.n_nodes)
        return point, [{}]
