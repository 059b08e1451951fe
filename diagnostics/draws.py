"""Get at the draws, whether they come as a fit, as the result of `pm.sample`, or as an array."""

from collections.abc import Iterable, Iterator

import numpy as np
import pymc as pm
from numpy.typing import ArrayLike
from pytensor.graph.basic import Variable

from pymc_sbm.diagnostics.arviz_versions import Trace
from pymc_sbm.diagnostics.fitted import Source
from pymc_sbm.models.distributions.networks.latent_counts import are_extra_counts
from pymc_sbm.models.distributions.networks.pair_laws import PairLaw
from pymc_sbm.models.distributions.weights.base import outcome_of, scored_as, weighted_law
from pymc_sbm.models.graph.inspection import (
    Point,
    Reader,
    inputs_of,
    network_variables,
    observed_network,
    observed_value,
    point_from_draw,
    weights_of,
)
from pymc_sbm.networks.errors import InputError, require_choice
from pymc_sbm.samplers.blocks.hyper.extra_counts import ExtraCountsGibbs

_SETTLING = 10  # Gibbs steps


def trace_of(source: Source | ArrayLike) -> Trace:
    return getattr(source, "idata", source)


def model_of(source: Source, model: pm.Model | None) -> pm.Model:
    """The given model, a fit's own, or that of the enclosing ``with`` block."""
    if not hasattr(trace_of(source), "posterior"):
        raise InputError(
            f"Expected a Fit or the result of pm.sample, but got {type(source).__name__}."
        )
    if model is None:
        model = (
            source.model if hasattr(source, "idata") else pm.Model.get_context(error_if_none=False)
        )
    if model is None:
        raise InputError(
            "A trace does not hold its model. Pass model=, or wrap it: sbm.Fit(idata, model)."
        )
    return model


def label_draws(source: Source, var_name: str = "z") -> np.ndarray:
    """Shape (draws, nodes), with the chains one after another."""
    trace = trace_of(source)
    if hasattr(trace, "posterior"):
        if var_name not in trace.posterior:
            raise InputError(
                f"The trace has no variable {var_name!r}. Name the labels with var_name=."
            )
        trace = trace.posterior[var_name].values
    draws = np.asarray(trace)
    if draws.ndim < 2 or draws.dtype.kind not in "iu" or not draws.size or draws.min() < 0:
        raise InputError(
            "Expected a fit, a trace, or labels from 0 in an array of shape (draws, nodes)."
        )
    return draws.reshape(-1, draws.shape[-1])


def spaced(total: int, most: int) -> np.ndarray:
    """Up to `most` evenly spread indices."""
    return np.unique(np.linspace(0, total - 1, min(total, most)).round().astype(int))


def points(
    source: Source, model: pm.Model, most: int, rng: np.random.Generator | None = None
) -> Iterator[Point]:
    """Up to `most` evenly spread draws, or with `rng` so many random ones, as points."""
    posterior, convert = trace_of(source).posterior, point_from_draw(model)
    absent = [rv for rv in model.free_RVs if are_extra_counts(rv) and rv.name not in posterior]
    arrays = {rv.name: posterior[rv.name].values for rv in model.free_RVs if rv not in absent}
    chains, length = next(iter(arrays.values())).shape[:2]
    indices = rng.integers(chains * length, size=most) if rng else spaced(chains * length, most)
    drawn = (
        convert({name: own[divmod(i, length)] for name, own in arrays.items()}) for i in indices
    )
    return _with_extra_counts(drawn, model, absent) if absent else drawn


def _with_extra_counts(
    drawn: Iterable[Point], model: pm.Model, absent: list[Variable]
) -> Iterator[Point]:
    """For a trace that did not keep them. Each draw's start from those of the last."""
    step = ExtraCountsGibbs(absent, model=model, rng=np.random.default_rng(0))
    last: Point = {}
    for point in drawn:
        point |= last
        for _ in range(_SETTLING * (1 if last else 20)):
            point = step.step(point)[0]
        last = {name: point[name] for name in step.var_names}
        yield point


class PairLaws:
    """One observed network of a model, and the law of its pairs in each posterior draw."""

    def __init__(self, source: Source, model: pm.Model | None, layer: str | None) -> None:
        self.source, self.model = source, model_of(source, model)
        layers = {rv.name: rv for rv in network_variables(self.model)}
        self.name = next(iter(layers)) if layer is None else layer
        require_choice("layer", self.name, layers)
        rv = layers[self.name]
        self.op, self.network = rv.owner.op, observed_network(self.model, rv)
        terms = [rv, *weights_of(self.model, rv)]
        self.ops = [term.owner.op for term in terms]  # of the links, and then of their weights
        self.outcome, self.scored_as = outcome_of(self.ops), scored_as(self.ops)
        self._tables = [observed_value(self.model, term) for term in terms]
        self._readers = [Reader(self.model, inputs_of(term)) for term in terms]

    def _drawn_at(self, point: Point, rng: np.random.Generator) -> PairLaw:
        links, *factors = (
            op.draw_law(rng, table, *read(point))
            for op, table, read in zip(self.ops, self._tables, self._readers)
        )
        return weighted_law(self.ops, links, factors)

    def drawn(self, most: int, seed: int = 0) -> Iterator[PairLaw]:
        rng = np.random.default_rng(seed)
        return (self._drawn_at(point, rng) for point in points(self.source, self.model, most))

    def at_random(self, count: int, rng: np.random.Generator) -> Iterator[PairLaw]:
        return (self._drawn_at(point, rng) for point in points(self.source, self.model, count, rng))

    def for_prediction(self, chosen: Iterable[Point]) -> Iterator[PairLaw]:
        """Of the links alone."""
        rng, table, read = np.random.default_rng(0), self._tables[0], self._readers[0]
        return (self.op.predictive_law(rng, table, *read(point)) for point in chosen)


def by_size(labels: np.ndarray) -> np.ndarray:
    """Renumber so that 0 is the largest community. Of equals, the one met first comes first."""
    _, first, inverse, sizes = np.unique(labels, True, True, True)
    return np.argsort(np.lexsort((first, -sizes)))[inverse]
