"""Slice sampling of the learned priors of a network's blocks and propensities.

Given the labels they depend on the blocks' sums alone, so trying a value touches no edge.
"""

from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np
import pymc as pm
from pytensor.graph.basic import Variable
from scipy.optimize import minimize_scalar

from pymc_sbm.models.description.blocks import hyperparameters_of, layers_using
from pymc_sbm.models.description.priors import log_prior
from pymc_sbm.models.description.reading import Role
from pymc_sbm.models.graph.data_watch import DataWatch
from pymc_sbm.models.graph.inspection import (
    Point,
    Reader,
    inputs_of,
    observed_value,
)
from pymc_sbm.samplers.base import RoleStep, require_unchanged
from pymc_sbm.samplers.slice_step import WIDTH, sliced

_PERIOD = 3  # draws from one update to the next, after which the labels' step scores all anew
_SIGN_WIDTH = 12.0  # a few blocks of one sign say little about their prior
_ASCENTS = 4  # rounds on the way to a mode, in each of which a value can move by that width


class BlockPriors(RoleStep):
    """For log-normal, beta and gamma priors on what only networks use. Any other form
    goes to NUTS."""

    name, role = "nuts", Role.BLOCK_PRIOR

    def _read_graph(self, model: pm.Model, own: list[Variable]) -> None:
        self.priors: dict[str, Any] = {
            model.rvs_to_values[rv].name: log_prior(model, rv) for rv in own
        }
        terms = list(dict.fromkeys(term for rv in own for term in layers_using(model, rv)))
        self.layers = [
            (term.owner.op, observed_value(model, term), Reader(model, inputs_of(term)))
            for term in terms
        ]
        self.readers = [Reader(model, hyperparameters_of(term)) for term in terms]
        self.widths = {
            key: WIDTH if layers_using(model, rv)[0].owner.op.is_of_links else _SIGN_WIDTH
            for key, rv in zip(self.var_names, own)
        }
        self.data = DataWatch(model, [model.rvs_to_values[term] for term in terms])
        self.work = self._draws = 0

    def reset_tuning(self) -> None:
        super().reset_tuning()
        self._draws = 0

    def step(self, point: Point) -> tuple[Point, list[dict[str, Any]]]:
        require_unchanged(self, self.data)
        self._draws += 1
        return point if (self._draws - 1) % _PERIOD else self.updated(point, self.rng), [{}]

    def _log_density(self, point: Point) -> Callable[[str, float], float]:
        """As a function of one stored value, which it also writes into the point."""
        terms = [op.given_labels(table, *read(point)) for op, table, read in self.layers]
        self.work += sum(12 * len(table) for _, table, _ in self.layers)

        def density(key: str, stored: float) -> float:
            point[key] = np.asarray(stored)
            parts = (own(*read(point)) for own, read in zip(terms, self.readers))
            return self.priors[key](stored) + sum(parts)

        return density

    def updated(self, point: Point, rng: np.random.Generator, rounds: int = 1) -> Point:
        density = self._log_density(point := dict(point))
        with np.errstate(all="ignore"):
            for key in self.var_names * rounds:
                point[key] = sliced(point[key], partial(density, key), rng, self.widths[key])
                self.work += 40_000
        return point

    def likeliest(self, point: Point) -> Point:
        """The mode given the labels, by coordinate ascent."""
        density = self._log_density(point := dict(point))
        with np.errstate(all="ignore"):
            for key in self.var_names * _ASCENTS:
                bounds = point[key] - WIDTH, point[key] + WIDTH
                best = minimize_scalar(
                    lambda x, key: -density(key, x), None, bounds, (key,), options={"xatol": 0.01}
                )
                point[key] = np.asarray(best.x)
        return point
