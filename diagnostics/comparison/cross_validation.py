"""Score each pair by a fit that did not see it, for where WAIC cannot stand in for that."""

from collections.abc import Iterator
from dataclasses import replace
from functools import partial
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
import pymc as pm
import xarray as xr

from pymc_sbm.diagnostics.arviz_versions import Trace, make_idata
from pymc_sbm.diagnostics.comparison.waic import ALL_PAIRS, Pairs, Pointwise, pairs_to_score
from pymc_sbm.diagnostics.draws import model_of, trace_of
from pymc_sbm.diagnostics.fitted import Source
from pymc_sbm.diagnostics.laws.base import PairLaws
from pymc_sbm.diagnostics.laws.layers import layers_of
from pymc_sbm.models.distributions.networks.outcomes import COUNTS, LINKS
from pymc_sbm.models.graph.recipe import Recipe, recipe_of, record_of
from pymc_sbm.networks.network import Network
from pymc_sbm.networks.pairs import count_pairs, part_of, ranked_pairs
from pymc_sbm.networks.timeline import Timeline
from pymc_sbm.samplers.chain import Length, Sampler
from pymc_sbm.samplers.running import run_jobs, usable_cores

FOLDS = 10
MOST_PAIRS = 20_000_000  # a fold lists a tenth of them
_DRAWS, _HELD_BYTES = 500, 100_000_000


class Refit(NamedTuple):
    """All that a worker needs to fit a model again."""

    recipe: Recipe
    networks: list[Network]  # the layers, or the times
    times: list[Any] | None
    tune: int
    iterations: int

    @classmethod
    def of(cls, source: Source, model: pm.Model | None) -> "Refit | None":
        """None for a model that no builder made, or that has too many pairs."""
        model, settings = model_of(source, model), getattr(source, "settings", {})
        recipe, data = recipe_of(model), record_of(model).network
        networks = [laws.network for laws in layers_of(source, model)]
        if not recipe or not recipe.portable or sum(n.n_pairs for n in networks) > MOST_PAIRS:
            return None
        if isinstance(data, Network):  # with its attributes
            networks[0] = data
        draws = trace_of(source).posterior.sizes["draw"]
        length = settings.get("tune", draws), draws * settings.get("thin", 1)
        return cls(
            recipe, networks, list(data.networks) if isinstance(data, Timeline) else None, *length
        )

    @property
    def draws(self) -> int:
        return min(self.iterations, _DRAWS)

    def without(self, fold: int) -> pm.Model:
        first, *others = networks = [_without(net, fold) for net in self.networks]
        if self.times is not None:
            return self.recipe.build(Timeline(dict(zip(self.times, networks))))
        layers = {"layers": others} if others else {}
        return replace(self.recipe, settings=self.recipe.settings | layers).build(first)


def _fold_of(net: Network, pairs: np.ndarray) -> np.ndarray:
    """A pair has one fold in all layers, or they would give it away."""
    return part_of(net.keys(pairs), FOLDS, 0)


def _without(net: Network, fold: int) -> Network:
    form = net.n_nodes, net.directed, net.n_rows
    pairs = ranked_pairs(np.arange(count_pairs(*form)), *form)
    first, second = pairs[_fold_of(net, pairs) == fold].T
    return net.hide(pd.DataFrame({"source": net.ids[first], "target": net.ids[second]}))


def _traces(model: pm.Model, refit: Refit, fold: int) -> Iterator[Trace]:
    """One chain, in stretches that fit in memory."""
    sampler = Sampler(model, "auto", None, "nuts", np.random.default_rng([fold, 0]))
    left, thin = refit.draws, refit.iterations // refit.draws
    most, tune = max(_HELD_BYTES // sampler.bytes_per_draw(), 1), refit.tune
    while left:
        drawn = sampler.run(0, [fold, 1], Length(tune, min(left, most), thin), None).posterior
        variables = {
            name: (("chain", "draw", *(f"{name}_{axis}" for axis in range(1, own.ndim))), own[None])
            for name, own in drawn.items()
        }
        yield make_idata({"posterior": xr.Dataset(variables)})
        left, tune = left - min(left, most), 0


def _scores(refit: Refit, fold: int, hidden: list[Pairs]) -> np.ndarray:
    """The log of the mean likelihood of the `hidden` pairs of each layer."""
    model, count = refit.without(fold), 0
    totals = [np.full(len(pairs.first), -np.inf) for pairs in hidden]
    for trace in _traces(model, refit, fold):
        count += (draws := trace.posterior.sizes["draw"])
        for laws, pairs, total in zip(layers_of(trace, model), hidden, totals):
            for law in laws.drawn(draws, seed=count):
                np.logaddexp(total, law.log_likelihood(*pairs[:3]), out=total)
    return np.concatenate(totals) - np.log(count)


def _log_frequencies(laws: PairLaws, pairs: Pairs) -> np.ndarray:
    """Of each pair's value among all pairs. Real weights have none."""
    if laws.scored_as not in (LINKS, COUNTS):
        return np.full(len(pairs.values), -np.inf)
    kinds = np.unique(pairs.values, return_inverse=True)[1]
    return np.log(np.bincount(kinds, pairs.stands_for)[kinds] / pairs.stands_for.sum())


def cross_validated(
    refit: Refit, layers: list[PairLaws], waic: Pointwise, title: str | None
) -> Pointwise:
    """On the pairs that `waic` scored. A pair's penalty is what hiding it takes from its score."""
    chosen = [pairs_to_score(laws, ALL_PAIRS) for laws in layers]
    folds = [_fold_of(laws.network, np.column_stack(own[:2])) for laws, own in zip(layers, chosen)]
    jobs = []
    for fold in range(FOLDS):
        hidden = [Pairs(*(x[own == fold] for x in pairs)) for pairs, own in zip(chosen, folds)]
        jobs.append(partial(_scores, refit, fold, hidden))
    elpd, fold_of = np.empty(len(waic.elpd)), np.concatenate(folds)
    for fold, scores in enumerate(run_jobs(jobs, usable_cores(), title)):
        elpd[fold_of == fold] = scores
    # A chain cannot measure a chance far below one in its number of draws, and would guess far too
    # low. So one more draw knows only how common each value is.
    blind = np.concatenate([*map(_log_frequencies, layers, chosen)])
    elpd = np.logaddexp(elpd + np.log(refit.draws), blind) - np.log(refit.draws + 1)
    return waic._replace(elpd=elpd, penalty=waic.elpd + waic.penalty - elpd)
