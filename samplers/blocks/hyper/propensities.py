"""The step for the propensities that degree correction needs where pairs are unobserved."""

from typing import Any

import pymc as pm
from pytensor.graph.basic import Variable

from pymc_sbm.models.description.blocks import explicit_propensities
from pymc_sbm.models.description.reading import Role
from pymc_sbm.models.graph.data_watch import DataWatch
from pymc_sbm.models.graph.inspection import Point
from pymc_sbm.samplers.base import RoleStep, require_unchanged
from pymc_sbm.samplers.blocks.posterior.completion import Completion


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
