"""The step for the priors and the node effects of log-normal weights."""

from typing import Any

import numpy as np
import pymc as pm
from pytensor.graph.basic import Variable

from pymc_sbm.models.arrays import NUMPY, static_shape
from pymc_sbm.models.description.blocks import weight_parameters, weight_prior, weights_using
from pymc_sbm.models.description.reading import Role
from pymc_sbm.models.distributions.weights.lognormal import BlockLogNormalRV
from pymc_sbm.models.graph.data_watch import DataWatch
from pymc_sbm.models.graph.inspection import (
    Point,
    Reader,
    inputs_of,
    observed_value,
    scale_of,
)
from pymc_sbm.models.kernels.generators import address_of
from pymc_sbm.samplers.base import RoleStep, require_unchanged
from pymc_sbm.samplers.blocks.kernels import weight_gibbs as kernel
from pymc_sbm.samplers.blocks.kernels.weight_gibbs import FIXED, MU, TAU

_CALL_WORK, _LINK_WORK = 20_000, 4
_SETTLING = 8  # rounds


def _links(op: BlockLogNormalRV, table: np.ndarray, size: int) -> kernel.Links:
    net, logs = op.network, op.values(NUMPY, table)
    first, second = table[:, :2].T.astype(np.int32, order="C")
    second += size - net.n_nodes
    ends = np.append(first, second)
    order, starts = (
        np.argsort(ends, kind="stable"),
        np.cumsum(np.bincount(ends + 1, None, size + 1)),
    )
    listed = starts, np.append(second, ~first)[order], np.tile(logs, 2)[order]
    form: tuple[Any, ...] = (
        net.n_rows or size - net.n_nodes,
        net.directed,
        op.sharing,
        op.scale.rounding**2,
    )
    return kernel.Links(first.view(np.uint32), second.view(np.uint32), logs, *listed, *form)


class _Layer:
    def __init__(self, model: pm.Model, term: Variable, own: list[Variable]) -> None:
        places, (z, *_, effects) = weight_parameters(model, term), inputs_of(term)
        self.reader, self.centre = Reader(model, [z, effects, *places]), term.owner.op.scale.centre
        self.key = model.rvs_to_values[effects].name if effects in own else None
        size = int(np.prod(static_shape(list(effects.shape))))
        self.links = _links(term.owner.op, observed_value(model, term), size)
        self.owners, self.priors = np.full(kernel.PLACES, FIXED), np.zeros((kernel.PLACES, 7))
        self.scales: dict[int, Any] = {}
        for place, value in enumerate(places):
            if value in own:
                self.owners[place] = first = places.index(value)
                self.priors[first] = weight_prior(model, value, place < TAU)
                self.scales[first] = scale_of(model, value)
        self.priors[MU:TAU, kernel.CENTRE] -= self.centre

    def updated(self, point: Point, rng: np.random.Generator, rounds: int) -> Point:
        z, effects, *given = self.reader(point)
        values, effects = np.array([*given, 1.0][: kernel.PLACES], float), np.array(effects, float)
        labels = np.resize(z, effects.size).astype(np.uint32)
        values[MU:TAU] -= self.centre
        for _ in range(rounds):
            state = effects.reshape(-1), bool(self.key), values, self.owners, self.priors
            kernel.update_weights(self.links, labels, *state, address_of(rng))
        values[MU:TAU] += self.centre
        new = {scale.key: scale.stored(values[place]) for place, scale in self.scales.items()}
        return point | new | ({self.key: effects} if self.key else {})


class WeightGibbs(RoleStep):
    """For the parameters of `BlockLogNormal`: normal priors on its means and effects, and
    half-normal, log-normal, gamma or uniform ones on its scales. Any other form goes to NUTS."""

    name, role = "weight_gibbs", Role.WEIGHT_PARAMETER

    def _read_graph(self, model: pm.Model, own: list[Variable]) -> None:
        terms = list(dict.fromkeys(weights_using(model, rv) for rv in own))
        self.layers = [_Layer(model, term, own) for term in terms]
        self.data = DataWatch(model, [model.rvs_to_values[term] for term in terms])
        self.work = 0

    def step(self, point: Point) -> tuple[Point, list[dict[str, Any]]]:
        require_unchanged(self, self.data)
        return self.updated(point, self.rng), [{}]

    def updated(self, point: Point, rng: np.random.Generator, rounds: int = 1) -> Point:
        for layer in self.layers:
            point = layer.updated(point, rng, rounds)
            self.work += _CALL_WORK + rounds * _LINK_WORK * len(layer.links.logs)
        return point

    def for_guessing(self, point: Point, rng: np.random.Generator) -> Point:
        """With effects that suit its labels, and its priors left as wide as they were."""
        fitted = self.updated(point, rng, _SETTLING)
        keys = [layer.key for layer in self.layers if layer.key]
        return point | {key: fitted[key] - fitted[key].mean() for key in keys}
