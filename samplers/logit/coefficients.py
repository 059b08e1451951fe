"""The step method for the continuous variables of CALF-SBM."""

from typing import Any

import numpy as np
import pymc as pm
from pytensor.graph.basic import Variable

from pymc_sbm.models.description.logit import hyperprior_of
from pymc_sbm.models.description.reading import Role, describe
from pymc_sbm.models.graph.data_watch import DataWatch
from pymc_sbm.models.graph.inspection import Point
from pymc_sbm.samplers.base import RoleStep, require_unchanged
from pymc_sbm.samplers.logit.hyperpriors import UPDATES
from pymc_sbm.samplers.logit.metric import Hamiltonian, ascend
from pymc_sbm.samplers.logit.pairs import EARLY, Pairs, PairWeights, State, links_of
from pymc_sbm.samplers.logit.regression import Design, Regression


class LogitCoefficients(RoleStep):
    """Updates the slopes and node effects of a `BlockLogit`, and the parameters of their priors.

    `pm.sample` picks it where those coefficients are normal, and enter as they do in `calf`. It
    leaves all else to NUTS, and everything if NUTS is given options.

    Parameters
    ----------
    vars : list of variables
        Continuous variables of the model.
    model : pm.Model, optional
        By default, the one whose ``with`` block is open.
    rng : int or numpy.random.Generator, optional
        The source of random numbers. `pm.sample` and `fit` replace it for each chain.
    """

    name, role = "nuts", Role.LOGIT_COEFFICIENT
    draw_work = 100_000  # a small share of what a chain's budget allows for NUTS
    stats_dtypes_shapes: dict[str, Any] = {
        "diverging": (bool, []),
        "acceptance_rate": (np.float64, []),
        "n_steps": (np.int64, []),
        "step_size": (np.float64, []),
    }

    def _read_graph(self, model: pm.Model, own: list[Variable]) -> None:
        layout = describe(model).regression
        assert layout is not None
        network = describe(model).network_in(layout.term)
        self.links, self.edges = links_of(layout.term.owner.op, network), network.edges
        self.data = DataWatch(model, [model.rvs_to_values[layout.term]])
        # The coefficients move together, even if another step has been given some of them too.
        coefficients = [layout.slopes, *layout.effects]
        self.design = Design(model, layout)
        self.updates = [
            UPDATES[hyperprior_of(model, rv, layout)](model, rv, layout)
            for rv in own
            if rv not in coefficients
        ]
        self.reset_tuning()

    def reset_tuning(self) -> None:
        super().reset_tuning()
        self.weights = PairWeights(self.links)
        self.hamiltonian: Hamiltonian | None = None

    def step(self, point: Point) -> tuple[Point, list[dict[str, Any]]]:
        require_unchanged(self, self.data)
        inputs = self.design.inputs(point)
        pairs, state = Pairs(self.links, inputs), State.of(inputs, len(self.links))
        regression = Regression(self.design, point, pairs, state)
        x = regression.x
        if self.tune:
            self.weights.learn(pairs, state)
        metric = regression.metric(self.weights.values, state.z)
        if self.tune and self.weights.iterations < EARLY:  # a trajectory from far away fails
            x = ascend(x, regression.density, metric)
            x[regression.count :] += self.rng.normal(0, metric.level_scale / 2)
        self.hamiltonian = self.hamiltonian or Hamiltonian(len(x))
        x, stats = self.hamiltonian.move(x, regression.density, metric, self.tune, self.rng)
        x = regression.exchange(regression.loosen(x, self.edges, self.rng), self.rng)
        point = point | regression.values(x)
        for update in self.updates:
            point[update.key] = update(point, self.rng)
        return point, [stats]
