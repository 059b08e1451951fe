"""The logistic regression that a `Layout` describes, as one vector and its density."""

from collections.abc import Sequence

import numpy as np
import pymc as pm

from pymc_sbm.models.description.affine import shape_of
from pymc_sbm.models.description.logit import Layout
from pymc_sbm.models.distributions.networks.logit import LogitInputs
from pymc_sbm.models.graph.inspection import Point, Reader, inputs_of
from pymc_sbm.samplers.logit.kernels.curvature import weighted_sums
from pymc_sbm.samplers.logit.metric import Metric
from pymc_sbm.samplers.logit.pairs import Pairs, State

_FEW, _LOOSENED = 3, 3  # links that make a slope loose, and slopes tried in one draw


class Design:
    """What a step keeps of a `Layout`, which itself holds the whole graph."""

    def __init__(self, model: pm.Model, layout: Layout) -> None:
        coefficients = [layout.slopes, *layout.effects]
        self.keys = [model.rvs_to_values[rv].name for rv in coefficients]
        self.index, self.gain = layout.places, layout.gain
        self.priors = Reader(model, [value for rv in coefficients for value in inputs_of(rv)])
        z, *affine, similarity, offset = inputs_of(layout.term)
        self.rest = Reader(model, [z, similarity, offset])
        named = [*coefficients, *layout.cancelled]
        zeros = {model.rvs_to_values[rv].name: np.zeros(shape_of(rv)) for rv in named}
        self.beta, *self.levels = Reader(model, affine)(zeros)

    def inputs(self, point: Point) -> LogitInputs:
        """The likelihood's inputs, at a fraction of the cost of running their graph."""
        slopes, *effects = (point[key] for key in self.keys)
        (z, *matrices), effects = self.rest(point), effects or [np.zeros(())]
        sender, receiver = (self.levels[end] + self.gain * effects[end] for end in (0, -1))
        return LogitInputs(z, self.beta + slopes.take(self.index), sender, receiver, *matrices)


class Regression:
    """The coefficients at a point as the vector `x`, slopes first, and their density."""

    def __init__(self, design: Design, point: Point, pairs: Pairs, state: State) -> None:
        self.index, self.gain, self.pairs, self.state = design.index, design.gain, pairs, state
        self.parts, priors = {key: point[key] for key in design.keys}, design.priors(point)
        self.x, self.count = self._flat(list(self.parts.values())), point[design.keys[0]].size
        self.mean, self.precision = self._flat(priors[::2]), self._flat(priors[1::2]) ** -2.0
        self.effects = len(self.x) - self.count

    def _flat(self, values: Sequence[np.ndarray]) -> np.ndarray:
        parts = zip(values, self.parts.values())
        return np.concatenate([(value + np.zeros(like.shape)).ravel() for value, like in parts])

    def values(self, x: np.ndarray) -> Point:
        """The vector, by the point's keys."""
        parts = np.split(x, np.cumsum([like.size for like in self.parts.values()]))
        return {k: part.reshape(like.shape) for (k, like), part in zip(self.parts.items(), parts)}

    def at(self, x: np.ndarray, z: np.ndarray | None = None) -> State:
        """The state with these coefficients, and perhaps with other labels."""
        (own, beta, levels), change = self.state, x - self.x
        if self.effects:
            levels = (levels.ravel() + self.gain * change[self.count :]).reshape(levels.shape)
        return State(own if z is None else z, beta + change[self.index], levels)

    def vector(self, state: State) -> np.ndarray:
        """The inverse of `at`. For a state that the model cannot reach, one that is near."""
        slopes, levels = np.zeros(self.count), (state.levels - self.state.levels).ravel()
        slopes[self.index] = state.beta - self.state.beta
        effects = levels if self.effects > 1 else np.full(self.effects, levels.mean())
        return self.x + np.append(slopes, effects / self.gain)

    def density(self, x: np.ndarray, z: np.ndarray | None = None) -> tuple[float, np.ndarray]:
        """The log of the likelihood times the coefficients' prior, and its gradient."""
        logp, by_beta, by_level = self.pairs.gradient(self.at(x, z))
        by_slope = np.bincount(self.index.ravel(), by_beta.ravel(), self.count)
        by_effect = by_level.ravel() if self.effects > 1 else np.full(self.effects, by_level.sum())
        pull = (x - self.mean) * self.precision
        return logp - pull @ (x - self.mean) / 2, np.append(by_slope, self.gain * by_effect) - pull

    def metric(self, weights: np.ndarray, z: np.ndarray) -> Metric:
        """For these labels and pair weights. It does not depend on `x`."""
        count = self.count
        sums = weighted_sums(z, len(self.index), weights, self.pairs.similarity)
        precisions = self.precision[:count], self.precision[count:]
        return Metric(z, self.index, weights, sums, *precisions, self.gain)

    def loosen(self, x: np.ndarray, edges: np.ndarray, rng: np.random.Generator) -> np.ndarray:
        """Metropolis steps as wide as the prior, for slopes with almost no links or almost all.

        The data bound such a slope on one side only, and a trajectory takes that for its scale.
        """
        z, k = self.state.z, len(self.index)
        sizes, slots = np.bincount(z, minlength=k), self.index.ravel()
        pairs = np.bincount(slots, (np.outer(sizes, sizes) - np.diag(sizes)).ravel())
        links = np.bincount(slots, np.bincount(z[edges] @ [k, 1], minlength=k * k))
        fewer = np.minimum(links, pairs * self.pairs.ways / 2 - links)
        loose = rng.permutation(np.flatnonzero((pairs > 0) & (fewer <= _FEW)))[:_LOOSENED]
        logp = self.density(x)[0] if len(loose) else 0.0
        for slope in loose:
            new = x.copy()
            new[slope] += rng.normal() * rng.uniform(0.2, 1) * self.precision[slope] ** -0.5
            if (new_logp := self.density(new)[0]) - logp > -rng.exponential():
                x, logp = new, new_logp
        return x

    def exchange(self, x: np.ndarray, rng: np.random.Generator) -> np.ndarray:
        """Draw what all senders gain and all receivers lose, which only the priors can see."""
        if len(self.parts) < 3:
            return x
        line = self._flat([np.array(sign) for sign in (0, 1, -1)])
        precision = line**2 @ self.precision
        pull = line @ (self.precision * (self.mean - x))
        return x + line * rng.normal(pull / precision, precision**-0.5)
