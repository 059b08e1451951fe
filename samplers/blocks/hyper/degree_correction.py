"""The steps for what degree correction adds: counts behind links, and explicit propensities."""

from collections.abc import Iterable, Iterator
from typing import Any

import numpy as np
import pymc as pm
from pytensor.graph.basic import Variable

from pymc_sbm.models.description.blocks import explicit_propensities
from pymc_sbm.models.description.reading import Role
from pymc_sbm.models.distributions.networks.latent_counts import LatentCountsRV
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
from pymc_sbm.samplers.base import RoleStep, require_unchanged
from pymc_sbm.samplers.blocks.kernels.summed_out import stir_rates
from pymc_sbm.samplers.blocks.posterior.layers import Completion

_CALL_WORK, _COUNT_WORK = 6_000, 4
_SETTLING = 10  # Gibbs steps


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


class ExtraCountsGibbs(RoleStep):
    """Updates the extra counts that `BlockDegreeCorrected` adds. `pm.sample` picks it."""

    name, role = "extra_counts_gibbs", Role.EXTRA_COUNTS

    def _read_graph(self, model: pm.Model, own: list[Variable]) -> None:
        terms = [children(model, rv)[0] for rv in own]
        self.layers = [_Layer(model, term) for term in terms]
        self.data = DataWatch(model, [model.rvs_to_values[term] for term in terms])
        self.work = 0

    def step(self, point: Point) -> tuple[Point, list[dict[str, Any]]]:
        require_unchanged(self, self.data)
        for key, layer in zip(self.var_names, self.layers):
            point = {
                **point,
                key: layer.op.draw_extra(self.rng, layer.rates(point, self.rng), point[key]),
            }
            self.work += _CALL_WORK + _COUNT_WORK * (len(point[key]) + layer.op.network.n_nodes)
        return point, [{}]


def with_extra_counts(
    drawn: Iterable[Point], model: pm.Model, absent: list[Variable]
) -> Iterator[Point]:
    """For a trace that did not keep them. Each draw's start from those of the last."""
    step = ExtraCountsGibbs(absent, model=model, rng=np.random.default_rng(0))
    last: Point = {}
    for point in drawn:
        point |= last
        for _ in range(_SETTLING * (1 if last else 20)):
            point = step.step(point)[0]
        last = {name: point[name] for name in step.var_names}
        yield point


class PropensityGibbs(RoleStep):
    """Updates the propensities that `BlockDegreeCorrected` adds. `pm.sample` picks it."""

    name, role = "propensity_gibbs", Role.PROPENSITY

    def _read_graph(self, model: pm.Model, own: list[Variable]) -> None:
        terms = [explicit_propensities(model)[rv] for rv in own]
        self.completions = [Completion(model, term) for term in terms]
        self.data = DataWatch(model, [model.rvs_to_values[term] for term in terms])
        self.work = 0

    def step(self, point: Point) -> tuple[Point, list[dict[str, Any]]]:
        require_unchanged(self, self.data)
        for completion in self.completions:
            completion.fill_in(point, self.rng)
            point = completion.forget(point, self.rng)
            self.work += completion.work
        return point, [{}]
