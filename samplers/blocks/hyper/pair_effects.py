"""The step for all that `BlockRegression` adds: effects, propensities and times of contact."""

import math
from functools import partial
from typing import Any

import numpy as np
import pymc as pm
from pytensor.graph.basic import Variable

from pymc_sbm.models.arrays import NUMPY, TINY, occupied, unbroadcast
from pymc_sbm.models.description.blocks import (
    _PRIORS,
    EFFECTS,
    LEFT,
    PROPENSITIES,
    regression_using,
)
from pymc_sbm.models.description.priors import log_prior
from pymc_sbm.models.description.reading import Role
from pymc_sbm.models.distributions.networks.edge_table import Blocks
from pymc_sbm.models.distributions.networks.regression import draw_time_left
from pymc_sbm.models.graph.data_watch import DataWatch
from pymc_sbm.models.graph.inspection import (
    Point,
    Reader,
    children,
    inputs_of,
    observed_value,
)
from pymc_sbm.models.kernels.generators import address_of
from pymc_sbm.samplers.base import RoleStep, require_unchanged
from pymc_sbm.samplers.blocks.hyper.effect_curvature import (
    Given,
    Local,
    Newton,
    Surface,
    node_shifts,
)
from pymc_sbm.samplers.blocks.kernels.propensities import sweep_dense, sweep_shared
from pymc_sbm.samplers.blocks.posterior.layers import exposure_fields
from pymc_sbm.samplers.blocks.posterior.neighbours import neighbour_lists
from pymc_sbm.samplers.slice_step import sliced

_SHORT_STEP, _CLIMBS, _SETTLING = 0.25, 8, 6
_CALL_WORK = 70_000


def _prior_reader(model: pm.Model, rv: Variable) -> Reader:
    return Reader(model, [unbroadcast(own) for own in inputs_of(rv)])


class _Layer:
    def __init__(self, model: pm.Model, term: Variable, own: list[Variable]) -> None:
        op, inputs = term.owner.op, inputs_of(term)
        self.op, self.reader, n = op, Reader(model, inputs), op.network.n_nodes
        self.table = table = np.asarray(observed_value(model, term), np.int64)
        self.keys = {at: model.rvs_to_values[rv].name for at, rv in enumerate(inputs) if rv in own}
        self.priors = {at: _prior_reader(model, inputs[at]) for at in _PRIORS if at in self.keys}
        self.is_sheared = PROPENSITIES in self.keys and op.covariates.is_dense
        p = len(op.covariates.names)
        shifts = node_shifts(op, table) if self.is_sheared else np.zeros((2, p, n))
        self.surface = Surface(op, table, shifts)
        self.at_links, self.shifted = op.values_at(NUMPY, table), self.surface.shifted(table)
        self.columns = exposure_fields([] if op.covariates.is_dense else [op], n)[
            "exposure_columns"
        ]
        hidden = self.surface.discounted
        numbered = np.column_stack([hidden, 1 + np.arange(len(hidden))])
        lists = neighbour_lists([op], [table[:0]], n, True, [numbered])
        self.hidden = np.ascontiguousarray(lists["starts"][0, :, 1]), lists["neighbours"]
        self.hidden_rows = lists["edge_weights"].astype(np.int64) - 1
        by_pair = op.all_pairs * (3 + p + p * p / 8) / 3 if op.covariates.is_dense else 0
        self.work = int(
            _CALL_WORK + by_pair + 20 * (len(table) + len(numbered) + self.columns.size)
        )

    def _given(self, z: np.ndarray, *parameters: np.ndarray) -> tuple[Given, np.ndarray]:
        """With each link's block."""
        op, (labels, sizes), (a, b, _, theta, left) = self.op, occupied(NUMPY, z), parameters
        k, counts = len(sizes), self.table[:, 2]
        index = op.block_index(NUMPY, *np.divmod(np.arange(k * k), k), k)
        used, places = np.unique(index, return_inverse=True)
        links, hidden = (
            places[labels[own[:, 0]] * k + labels[own[:, 1]]]
            for own in (self.table, self.surface.discounted)
        )
        priors = op.by_block(Blocks(*np.zeros((4, k * k + 1))), a, b)
        a, b = (own[used] if own.ndim else np.full(len(used), own) for own in priors)
        totals, patterns = np.bincount(links, counts, len(used)), self.surface.by_pattern
        rest = totals, self.shifted @ counts, patterns(labels, k, theta)
        return Given(labels, places, hidden, op.discounts(NUMPY, left), a, b, *rest), links

    def _posterior(self, given: Given, point: Point, start: Local | None, slopes: Any) -> Local:
        """The propensities are sheared from those of `start`, or else are the point's."""
        scales, shifts = self.op.covariates.scales, self.surface.shifts
        theta = self.reader(point)[PROPENSITIES] if start is None else start.theta
        shifts = shifts[: len(theta)]
        if self.is_sheared and start is not None:
            theta = theta * np.exp((start.slopes - slopes) @ shifts)
        local = self.surface.at(given, slopes, theta)
        if EFFECTS not in self.priors:
            return local
        centre, sd = self.priors[EFFECTS](point)
        precision, gap = (sd * scales) ** -2.0, slopes - centre * scales
        density, gradient = -precision @ gap**2 / 2, -precision * gap
        curvature = np.diag(precision)
        if self.is_sheared:
            shape, scale = self.priors[PROPENSITIES](point)
            density += shape * np.log(theta).sum() - theta.sum() / scale
            for own, values in zip(shifts, theta / scale):
                gradient, curvature = (
                    gradient + own @ (values - shape),
                    curvature + (own * values) @ own.T,
                )
        sums = local.density + density, local.gradient + gradient, local.curvature + curvature
        return Local(*local[:4], *sums)

    def _moved(self, at: Any, here: Local, rng: np.random.Generator) -> Local:
        share = 1.0 if rng.random() < 0.7 else _SHORT_STEP
        forth = Newton(here, share)
        there = at(here, forth.draw(rng))
        if not np.isfinite(there.density + there.curvature.sum()):
            return here
        ratio = there.density - here.density - forth.log_density(there.slopes)
        ratio += Newton(there, share).log_density(here.slopes)
        return there if ratio + rng.standard_exponential() > 0 else here

    def _climbed(self, at: Any, here: Local) -> Local:
        """Far from the mode a Newton proposal is refused, as it would never propose the return."""
        share = 1.0
        for _ in range(_CLIMBS):
            target = Newton(here, share).centre
            if (target - here.slopes) @ here.gradient < share * (9 + 3 * len(target)):
                break
            there = at(here, target)
            here, share = (there, 1.0) if there.density > here.density else (here, share / 3)
        return here

    def updated(self, point: Point, rng: np.random.Generator, tune: bool) -> Point:
        op, inputs = self.op, self.reader(point)
        (given, links), scales = self._given(*inputs), op.covariates.scales
        at = partial(self._posterior, given, point)
        here, new = at(None, inputs[EFFECTS] * scales), {}
        if EFFECTS in self.keys:
            here = self._moved(at, self._climbed(at, here) if tune else here, rng)
            new[EFFECTS] = here.slopes / scales
        if self.keys.keys() - {EFFECTS}:
            rates = rng.standard_gamma(given.a + given.totals) / (given.b + here.exposures) + TINY
            theta = np.array(here.theta, float)
            factors = np.exp(here.slopes @ self.at_links) / here.mean
            if LEFT in self.keys:
                exposures = factors * theta[0, self.table[:, 0]] * theta[-1, self.table[:, 1]]
                spent = np.bincount(links, exposures * (1 - inputs[LEFT]), len(rates))
                unlinked = np.maximum(here.exposures - spent, 0)
                rates = _stirred(rates, given, unlinked, links, exposures, rng)
                new[LEFT] = draw_time_left(rng, rates[links] * exposures + TINY)
                given = given._replace(discounts=op.discounts(NUMPY, new[LEFT]))
            if PROPENSITIES in self.keys:
                self._draw_propensities(point, given, here, rates / here.mean, theta, rng)
                new[PROPENSITIES] = np.log(theta)
        return point | {self.keys[place]: value for place, value in new.items()}

    def _draw_propensities(
        self,
        point: Point,
        given: Given,
        here: Local,
        rates: np.ndarray,
        theta: np.ndarray,
        rng: np.random.Generator,
    ) -> None:
        op, labels, (shape, scale) = self.op, given.labels, self.priors[PROPENSITIES](point)
        matrix = rates[given.places].reshape(labels.max() + 1, -1)
        if op.sides is not None:
            side = np.bincount(labels, op.sides) > 0
            matrix *= side[:, None] != side
        counts = self.table[:, 2]
        degrees = [np.bincount(self.table[:, end], counts, len(labels)) for end in (0, 1)]
        shapes = shape + np.array(degrees if op.network.directed else [sum(degrees)], float)
        factors = np.exp(here.slopes @ self.surface.hidden) * given.discounts
        hidden = *self.hidden, factors[self.hidden_rows]
        rest = hidden, labels, np.array([matrix, matrix.T]), shapes, float(1 / scale), theta
        if op.covariates.is_dense:
            sweep_dense(op.covariates.matrices, here.slopes, *rest, address_of(rng))
        else:
            sweep_shared(
                self.columns, op.subset_weights(NUMPY, here.slopes), *rest, address_of(rng)
            )


def _stirred(
    rates: np.ndarray,
    given: Given,
    unlinked: np.ndarray,
    links: np.ndarray,
    of_links: np.ndarray,
    rng: np.random.Generator,
) -> np.ndarray:
    """A Metropolis step for each block's rate without the times of contact, which would hold the
    rate of a dense block in place. `unlinked` and `of_links` are exposures."""
    linked = np.bincount(links, minlength=len(rates))

    def density(own: np.ndarray) -> np.ndarray:
        chances = np.log(TINY - np.expm1(-own[links] * of_links))
        prior = given.a * np.log(own) - (given.b + unlinked) * own
        return prior + np.bincount(links, chances, len(own))

    widths = np.minimum(2.4 / np.sqrt(given.a + linked), 3) * (1 + 3 * (rng.random() < 0.3))
    proposed = rates * np.exp(widths * rng.standard_normal(len(rates)))
    gains = density(proposed) - density(rates) + rng.standard_exponential(len(rates))
    return np.where(gains > 0, proposed, rates)


class PairEffects(RoleStep):
    """For effects with a normal prior, and the variables that `BlockRegression` makes. Any other
    prior goes to NUTS."""

    name, role = "pair_effects", Role.PAIR_EFFECT

    def _read_graph(self, model: pm.Model, own: list[Variable]) -> None:
        terms = [
            term
            for term in dict.fromkeys(regression_using(model, rv) for rv in own)
            if term is not None
        ]
        self.layers = [_Layer(model, term, own) for term in terms]
        self.concentrations = {
            model.rvs_to_values[rv].name: (
                log_prior(model, rv),
                [
                    (model.rvs_to_values[t].name, _prior_reader(model, t))
                    for t in children(model, rv)
                ],
            )
            for rv in own
            if regression_using(model, rv) is None
        }
        self.data = DataWatch(model, [model.rvs_to_values[term] for term in terms])
        self.work = 0

    def step(self, point: Point) -> tuple[Point, list[dict[str, Any]]]:
        require_unchanged(self, self.data)
        return self.updated(point, self.rng), [{}]

    def updated(self, point: Point, rng: np.random.Generator, rounds: int = 1) -> Point:
        with np.errstate(all="ignore"):
            for _ in range(rounds):
                for layer in self.layers:
                    point = layer.updated(point, rng, self.tune)
                    self.work += layer.work
                for key in self.concentrations:
                    point = point | {key: self._concentration(key, dict(point), rng)}
        return point

    def _concentration(self, key: str, point: Point, rng: np.random.Generator) -> np.ndarray:
        prior, users = self.concentrations[key]
        sums = [(point[k].size, point[k].sum(), np.exp(point[k]).sum(), read) for k, read in users]

        def density(stored: float) -> float:
            point[key], total = np.asarray(stored), prior(stored)  # type: ignore[misc]
            for count, logs, values, read in sums:
                shape, scale = map(float, read(point))
                total += shape * logs - values / scale
                total -= count * (math.lgamma(shape) + shape * math.log(scale))
            return total

        return sliced(point[key], density, rng)

    def for_guessing(self, point: Point, rng: np.random.Generator) -> Point:
        """With the effects that suit its labels, or the guesses would follow the covariates."""
        return self.updated(point, rng, _SETTLING)
