"""Compiled steps for the spreads of `BlockNormal` and the concentration of `BlockMultinomial`."""

from typing import Any

import numpy as np
import pymc as pm
from pytensor.graph.basic import Variable

from pymc_sbm.models.description.priors import bounded_gamma
from pymc_sbm.models.description.reading import Role
from pymc_sbm.models.graph.data_watch import DataWatch
from pymc_sbm.models.graph.inspection import (
    Point,
    Reader,
    Scale,
    children,
    inputs_of,
    observed_value,
    scale_of,
)
from pymc_sbm.models.kernels.generators import address_of
from pymc_sbm.samplers.base import RoleStep, require_unchanged
from pymc_sbm.samplers.blocks.kernels.covariates import (
    slice_concentration,
    slice_scales,
    sum_by_label,
)


class _Covariates:
    """One `BlockNormal`, and which of its sigma and tau the step updates."""

    def __init__(self, model: pm.Model, term: Variable, ours: list[Variable]) -> None:
        value = observed_value(model, term)
        self.features = np.ascontiguousarray(term.owner.op.node_term(value).statistics)
        self.squares = np.nansum(value.reshape(len(value), -1) ** 2, axis=0)
        self.reader = Reader(model, inputs_of(term)[:3])
        self.updates: list[tuple[int, np.ndarray, Scale]] = []
        for which, rv in enumerate(inputs_of(term)[1:3]):
            if rv in ours:
                prior, scale = bounded_gamma(model, rv), scale_of(model, rv)
                assert prior is not None and scale is not None
                self.updates.append((which, prior, scale))


class CovariateScales(RoleStep):
    """Slice sampling of a `BlockNormal`'s `sigma` or `tau`: one value for each column, with a
    uniform or gamma prior, and no other use. Any other form goes to NUTS."""

    name, role = "covariate_scales", Role.COVARIATE_SCALE
    work = 0

    def _read_graph(self, model: pm.Model, own: list[Variable]) -> None:
        terms = dict.fromkeys(children(model, rv)[0] for rv in own)
        self.terms = [_Covariates(model, term, own) for term in terms]
        self.data = DataWatch(model, [model.rvs_to_values[term] for term in terms])
        self.stats_dtypes: list[dict] = [{}]  # PyMC counts on one entry for each step

    def step(self, point: Point) -> tuple[Point, list[dict[str, Any]]]:
        require_unchanged(self, self.data)
        return self.updated(point, self.rng), [{}]

    def updated(self, point: Point, rng: np.random.Generator, rounds: int = 1) -> Point:
        point = dict(point)
        self.work += sum(20_000 + term.features.size for term in self.terms)
        for term in self.terms:
            scales = np.empty((2, len(term.squares)))
            z, scales[0], scales[1] = term.reader(point)
            totals = sum_by_label(term.features, z)
            for which, prior, scale in term.updates * rounds:
                slice_scales(totals, term.squares, scales, which, prior, address_of(rng))
                point[scale.key] = scale.stored(scales[which]).reshape(point[scale.key].shape)
        return point


class _Concentration:
    def __init__(self, model: pm.Model, rv: Variable) -> None:
        (term,) = children(model, rv)
        prior, scale = bounded_gamma(model, rv), scale_of(model, rv)
        assert prior is not None and scale is not None
        (self.prior,) = prior
        self.scale, self.reader = scale, Reader(model, inputs_of(term))
        self.table, self.shares = observed_value(model, term), term.owner.op.shares
        term.owner.op.matrix(self.table)  # the kernel would read a faulty table out of bounds


class FeatureConcentration(RoleStep):
    """Slice sampling of a concentration with a gamma or uniform prior, and no other use. Any
    other form goes to NUTS."""

    name, role = "feature_concentration", Role.FEATURE_CONCENTRATION

    def _read_graph(self, model: pm.Model, own: list[Variable]) -> None:
        self.terms = [_Concentration(model, rv) for rv in own]
        self.work = 0

    def step(self, point: Point) -> tuple[Point, list[dict[str, Any]]]:
        return self.updated(point, self.rng), [{}]

    def updated(self, point: Point, rng: np.random.Generator, rounds: int = 1) -> Point:
        point = dict(point)
        for term in self.terms * rounds:
            z, value, weight = term.reader(point)
            value = slice_concentration(
                term.table, term.shares, z, float(value), float(weight), term.prior, rng
            )
            point[term.scale.key] = term.scale.stored(value)
            self.work += 10_000 + 3 * len(term.table) + len(term.shares) * int(z.max())
        return point
