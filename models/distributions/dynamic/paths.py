"""Each node's community as a Markov chain (Yang et al. 2011; Matias and Miele 2017).

A node first picks a community in proportion to ``popularity``. On average it then keeps its
community with probability ``stay``, and otherwise picks again, perhaps the same one. Each time has
its own transition matrix, whose rows are Dirichlet around that average, and are integrated out. So
a community's members may move together, and a split or a merger is one event, not many. The rows'
concentration is ``inertia + independence``. The first is fixed: were the sum free to be small, a
whole community could change its name at almost no cost.
"""

from typing import Any

import numpy as np
import pytensor.tensor as pt
from pymc.distributions.dist_math import check_parameters
from pytensor.graph.basic import Variable
from pytensor.tensor import TensorLike

from pymc_sbm.models.arrays import parameter
from pymc_sbm.models.graph.pytensor_internals import FixedShapeRV
from pymc_sbm.models.terms import Term, TermDistribution
from pymc_sbm.networks.errors import InputError
from pymc_sbm.networks.timeline import Timeline


class TimelineRV(Term, FixedShapeRV):
    __props__ = (*Term.__props__, "timeline", "k")

    def __init__(self, *, timeline: Timeline, k: int, **kwargs: Any) -> None:
        self.timeline, self.k = timeline, k
        super().__init__(**kwargs)

    def __str__(self) -> str:
        return f"{self.name}_rv"


class MarkovLabelsRV(TimelineRV):
    name = "markov_labels"
    signature = "(),(),(),(k)->(c)"
    dtype = "int64"
    _print_name = ("MarkovLabels", "\\operatorname{MarkovLabels}")

    def fixed_shape(self) -> tuple[int, ...]:
        return (self.timeline.n_cells,)

    def logp(self, value: Variable, *inputs: Variable) -> Variable:
        (stay, inertia, independence, popularity), line, k = inputs, self.timeline, self.k
        concentration = inertia + independence
        z, shares = pt.clip(value, 0, k - 1), popularity / popularity.sum()
        steps = pt.zeros((len(line.times), k, k))
        steps = steps[line.time[line.after], z[line.before], z[line.after]].inc(1)
        weights = pt.switch(steps > 0, concentration * (stay * np.eye(k) + (1 - stay) * shares), 1)
        total = pt.log(shares[z[line.first]]).sum()
        total += (pt.gammaln(weights + steps) - pt.gammaln(weights)).sum()
        total -= (pt.gammaln(concentration + steps.sum(axis=2)) - pt.gammaln(concentration)).sum()
        total = pt.switch(pt.eq(z, value).all(), total, -np.inf)
        valid = stay >= 0, stay <= 1, independence > 0
        return check_parameters(total, *valid, msg="0 <= stay <= 1, independence > 0")

    def rng_fn(self, rng: np.random.Generator, *inputs: Any) -> np.ndarray:
        (stay, inertia, independence, popularity, _), line, k = inputs, self.timeline, self.k
        shares = popularity / popularity.sum()
        weights = (inertia + independence) * (stay * np.eye(k) + (1 - stay) * shares)
        z = rng.choice(k, line.n_cells, p=shares)
        for time in range(1, len(line.times)):
            arrives = line.time[line.after] == time
            old, cells = z[line.before[arrives]], line.after[arrives]
            for r in np.unique(old):
                z[cells[old == r]] = rng.choice(k, (old == r).sum(), p=rng.dirichlet(weights[r]))
        return z


class MarkovLabels(TermDistribution):
    @classmethod
    def dist(
        cls,
        stay: TensorLike,
        inertia: TensorLike,
        independence: TensorLike,
        popularity: Variable,
        timeline: Timeline,
        k: int,
        **kwargs: Any,
    ) -> Variable:
        if not isinstance(stay, Variable):
            if not isinstance(stay, int | float | np.number) or not 0 <= stay <= 1:
                raise InputError(
                    f"stay must be a number from 0 to 1, or a distribution such as "
                    f"pm.Beta.dist(9, 1), but it is {stay!r}. Change stay=."
                )
            stay = pt.constant(stay, dtype="float64")
        inputs = [
            stay,
            parameter("inertia", inertia),
            parameter("independence", independence),
            popularity,
        ]
        return cls.build(MarkovLabelsRV(timeline=timeline, k=k), inputs, **kwargs)
