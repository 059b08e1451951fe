"""The step for the priors and the node effects of log-normal weights."""

from typing import Any

import numpy as np
import pymc as pm
from pytensor.graph.basic import Variable
from pytensor.tensor.basic import MakeVector

from pymc_sbm.models.arrays import NUMPY, static_shape, unbroadcast
from pymc_sbm.models.distributions.weights.lognormal import BlockLogNormalRV
from pymc_sbm.models.graph.data_watch import DataWatch
from pymc_sbm.models.graph.inspection import (
    Point,
    Reader,
    children,
    constant,
    inputs_of,
    observed_value,
    random_parents,
    scale_of,
)
from pymc_sbm.models.kernels.generators import address_of
from pymc_sbm.samplers.base import SuggestedStep
from pymc_sbm.samplers.blocks.kernels import weight_gibbs as kernel
from pymc_sbm.samplers.blocks.kernels.weight_gibbs import EFFECT_SD, FIXED, MU, TAU
from pymc_sbm.samplers.scalar_priors import bounded_gamma

_CALL_WORK, _LINK_WORK = 20_000, 4
_SETTLING = 8  # rounds


def effect_sd(model: pm.Model, term: Variable) -> Variable | None:
    """That of a term's effects, if they are a free variable that is normal about 0 and has no other
    use."""
    effects = inputs_of(term)[-1]
    scale = scale_of(model, effects)
    if not (scale and scale.kind == "plain" and isinstance(effects.owner.op, pm.Normal)):
        return None
    mean, sd = map(unbroadcast, inputs_of(effects))
    is_plain = not sd.ndim and np.all(constant(model, mean) == 0)
    is_alone = effects not in random_parents(model, inputs_of(term)[:-1])
    return sd if is_plain and is_alone and children(model, effects) == [term] else None


def _places(model: pm.Model, term: Variable) -> list[Variable]:
    """The expressions for the kernel's `values`."""
    places = [
        own
        for pair in inputs_of(term)[1:4]
        for own in (
            pair.owner.inputs if pair.owner and isinstance(pair.owner.op, MakeVector) else pair
        )
    ]
    return places if (sd := effect_sd(model, term)) is None else [*places, sd]


def _prior_of(model: pm.Model, rv: Variable, is_mean: bool) -> np.ndarray | None:
    """A row of the kernel's `priors`, or None if it cannot take this one."""
    scale, given = scale_of(model, rv), [constant(model, value) for value in inputs_of(rv)]
    if rv.ndim or scale is None or any(value is None for value in given):
        return None
    op, row = rv.owner.op, np.array([0, 0, *scale.bounds, 0, 0, 0], float)
    if isinstance(op, pm.Normal if is_mean else pm.LogNormal):
        mean, sd = np.array(given, float)
        row[[kernel.CENTRE, kernel.PRECISION]] = mean, sd**-2
        return None if is_mean and scale.kind != "plain" else row
    if is_mean:
        return None
    if isinstance(op, pm.HalfNormal) and given[0] == 0:
        row[[kernel.SHAPE, kernel.QUADRATIC]] = 1, 0.5 / np.array(given, float)[1] ** 2
        return row
    gamma = bounded_gamma(model, rv)
    return None if gamma is None else np.append(gamma[0], [0, 0, 0])


def _term_of(model: pm.Model, rv: Variable) -> Variable | None:
    """The term whose effects this is, or whose parameter and nothing else."""
    users = children(model, rv)
    for term in model.observed_RVs:
        if not isinstance(term.owner.op, BlockLogNormalRV):
            continue
        places, (z, *_, effects) = _places(model, term), inputs_of(term)
        if rv is effects:
            return term if len(places) > EFFECT_SD else None
        own = [place for place, value in enumerate(places) if value is rv]
        roles = {(place >= TAU) + (place >= EFFECT_SD) for place in own}
        rest = [z, effects, *(value for value in places if value is not rv)]
        is_alone = users == [effects if roles == {2} else term]
        if len(roles) == 1 and is_alone and rv not in random_parents(model, rest):
            return None if _prior_of(model, rv, roles == {0}) is None else term
    return None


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
        places, (z, *_, effects) = _places(model, term), inputs_of(term)
        self.reader, self.centre = Reader(model, [z, effects, *places]), term.owner.op.scale.centre
        self.key = model.rvs_to_values[effects].name if effects in own else None
        size = int(np.prod(static_shape(list(effects.shape))))
        self.links = _links(term.owner.op, observed_value(model, term), size)
        self.owners, self.priors = np.full(kernel.PLACES, FIXED), np.zeros((kernel.PLACES, 7))
        self.scales: dict[int, Any] = {}
        for place, value in enumerate(places):
            if value in own:
                self.owners[place] = first = places.index(value)
                self.priors[first] = _prior_of(model, value, place < TAU)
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


class WeightGibbs(SuggestedStep):
    """For the parameters of `BlockLogNormal`: normal priors on its means and effects, and
    half-normal, log-normal, gamma or uniform ones on its scales. Any other form goes to NUTS."""

    name = "weight_gibbs"

    @classmethod
    def handles(cls, model: pm.Model, rv: Variable) -> bool:
        return _term_of(model, rv) is not None

    def _read_graph(self, model: pm.Model, own: list[Variable]) -> None:
        terms = list(dict.fromkeys(_term_of(model, rv) for rv in own))
        self.layers = [_Layer(model, term, own) for term in terms]
        self.data = DataWatch(model, [model.rvs_to_values[term] for term in terms])
        self.work = 0

    def step(self, point: Point) -> tuple[Point, list[dict[str, Any]]]:
        self.require_unchanged(self.data)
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
