"""NUTS for the parameters of a likelihood of the user's own, at the cost of its table.

Given the labels, all pairs in one cell of the table have the same logp. So the density is a sum
over the cells, each times its count, and no longer grows with the network.
"""

from collections.abc import Sequence
from typing import Any
from weakref import WeakKeyDictionary

import numpy as np
import pymc as pm
import pytensor.tensor as pt
from pymc.blocking import DictToArrayBijection, RaveledVars
from pymc.model.core import ValueGradFunction
from pymc.step_methods.compound import Competence
from pymc.util import get_value_vars_from_user_vars
from pytensor.graph.basic import Variable
from pytensor.graph.replace import clone_replace
from scipy.optimize import minimize

from pymc_sbm.models.description.labels import Kind, LabelVariable
from pymc_sbm.models.description.reading import Description, Role, describe
from pymc_sbm.models.description.tables import IMPOSSIBLE, combinations, stacked
from pymc_sbm.models.graph.data_watch import DataWatch
from pymc_sbm.models.graph.inspection import Point, PointFunction
from pymc_sbm.models.graph.starts import jittered
from pymc_sbm.samplers.base import require_unchanged, role_in_context
from pymc_sbm.samplers.blocks.moves.pair_table import PairCounts

_CLIMBS = 20  # enough for a start, and too few to slide down the funnel of a hierarchical prior


class _Counted:
    """One term as such a sum."""

    def __init__(self, term: Variable, labels: LabelVariable, key: str, n: int) -> None:
        self.key, factors, self.cells = key, labels.factors[term], combinations(labels.n_labels)
        stretches, rows = stacked(factors)
        self.counts = PairCounts(factors, rows, n, labels.n_labels)
        self.names = [f"{term.name}::{part}" for part in ("counts", "first", "second")]
        shape = stretches[-1].stop, self.cells.shape[1]
        types = "float64", "int64", "int64"
        self.inputs = [pt.tensor(name, dtype=t, shape=shape) for name, t in zip(self.names, types)]
        self.logp = 0.0
        for own, stretch in zip(factors, stretches):
            counts, *ends = (whole[stretch] for whole in self.inputs)
            given = {column: pt.constant(values) for column, values in own.columns.items()}
            logp = clone_replace(
                own.logp, given | dict(zip(own.labels, ends)), rebuild_strict=False
            )
            self.logp += (counts * logp).sum()

    def agrees(self, model: pm.Model, term: Variable, point: Point) -> bool:
        """With the graph, at random labels and parameters."""
        rng = np.random.default_rng(0)
        labels = rng.integers(self.counts.k or 3, size=len(point[self.key]))
        point = jittered(point, rng) | {self.key: labels}
        both = PointFunction(model, [self.logp, model.logp([term])], "FAST_COMPILE", self.inputs)
        with np.errstate(all="ignore"):
            return bool(np.isclose(*np.fmax(both(point, *self(point).values()), IMPOSSIBLE)))

    def __call__(self, point: Point) -> Point:
        """An empty cell may be impossible, so it repeats another of its row, with a count of 0."""
        counts = self.counts(point[self.key])
        columns = np.where(counts > 0, np.arange(counts.shape[1]), counts.argmax(axis=1)[:, None])
        return dict(zip(self.names, (counts, *self.cells.take(columns, axis=1))))


class Density:
    """The model's logp, and its gradient in some variables. `completed` points are its inputs."""

    def __init__(self, model: pm.Model, values: list[Variable], **options: Any) -> None:
        point, self.keys = model.initial_point(random_seed=0), [own.name for own in values]
        counted = {}
        for labels in describe(model).label_variables:
            key, width = model.rvs_to_values[labels.prior].name, labels.n_labels**2 or 2
            for term in labels.of(Kind.PAIRS):
                factors = labels.factors[term]
                if sum(own.n_rows for own in factors) * width < len(factors[0].rows):
                    counted[term] = _Counted(term, labels, key, len(point[key]))
        counted = {term: own for term, own in counted.items() if own.agrees(model, term, point)}
        self.data = DataWatch(model, model.logp(list(counted), sum=False) if counted else [])
        rest = [term for term in model.basic_RVs + model.potentials if term not in counted]
        logp = model.logp(rest) + sum(own.logp for own in counted.values())
        inputs = [own for own in model.value_vars if own not in values]
        for own in counted.values():
            inputs += own.inputs
            own.inputs, own.logp = [], 0.0  # so that no graph travels with the step
        self._counted = list(counted.values())
        point = self.completed(point)
        self.function = ValueGradFunction(
            [logp],
            values,
            {own: point[own.name] for own in inputs},
            model=model,
            initial_point=point,
            ravel_inputs=True,
            **options,
        )

    def completed(self, point: Point) -> Point:
        return point | {k: v for own in self._counted for k, v in own(point).items()}

    def climbed(self, point: Point) -> Point:
        """Toward the mode, given the other variables."""
        self.function.set_extra_values(self.completed(point))
        start = DictToArrayBijection.map({key: point[key] for key in self.keys})

        def loss(x: np.ndarray) -> tuple[float, np.ndarray]:
            logp, gradient = self.function(x)
            is_finite = np.isfinite(logp) and np.isfinite(gradient).all()
            return (-float(logp), -gradient) if is_finite else (-IMPOSSIBLE, np.zeros_like(x))

        with np.errstate(all="ignore"):
            x = minimize(
                loss, start.data, jac=True, method="L-BFGS-B", options={"maxiter": _CLIMBS}
            ).x
        return DictToArrayBijection.rmap(RaveledVars(x, start.point_map_info), point)


_DENSITIES: WeakKeyDictionary[Description, dict[tuple, Density]] = WeakKeyDictionary()


def density_of(model: pm.Model, values: list[Variable], **options: Any) -> Density:
    """NUTS and the search for a start share it, so that it is compiled once."""
    made = _DENSITIES.setdefault(describe(model), {})
    key = *(own.name for own in values), repr({k: v for k, v in options.items() if v is not None})
    if key not in made:
        made[key] = Density(model, values, **options)
    return made[key]


class TabledNUTS(pm.NUTS):
    """`pm.sample` picks it for the continuous variables beside such a likelihood."""

    def __init__(self, vars: Sequence[Variable], **kwargs: Any) -> None:
        model = pm.modelcontext(kwargs.get("model"))
        values = get_value_vars_from_user_vars(vars, model)
        self.density = density_of(model, values, **kwargs.get("compile_kwargs") or {})
        super().__init__(values, logp_dlogp_func=self.density.function, **kwargs)

    @staticmethod
    def competence(var: Variable, has_grad: bool) -> Competence:
        is_ours = has_grad and role_in_context(var) is Role.OWN_PARAMETER
        return Competence.IDEAL if is_ours else Competence.INCOMPATIBLE

    def step(self, point: Point) -> tuple[Point, list[dict[str, Any]]]:
        require_unchanged(self, self.density.data)
        moved, stats = super().step(self.density.completed(point))
        return {key: moved[key] for key in point}, stats
