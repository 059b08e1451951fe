"""Predict, simulate and check networks over time."""

from collections.abc import Iterable, Iterator
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd
import pymc as pm

from pymc_sbm.diagnostics.fitted import Source
from pymc_sbm.diagnostics.laws.time import Parameters, SnapshotLaws, place_of
from pymc_sbm.diagnostics.prediction.checks import (
    PredictiveCheck,
    check_against,
    network_from,
    network_statistics,
    usual_replicates,
)
from pymc_sbm.diagnostics.prediction.verdicts import judge
from pymc_sbm.diagnostics.prediction.weights import require_modelled_weights
from pymc_sbm.networks.errors import require_count
from pymc_sbm.networks.network import Network
from pymc_sbm.networks.pairs import pair_keys

_ADVICE = (
    "The communities or their moves may be making up for that. See whether they stay with longer "
    "windows (every=, --every), and without weights."
)


def predict(source: Source, model: pm.Model, pairs: Any, time: Any) -> np.ndarray:
    parameters = Parameters(source, model)
    if time is None:
        return parameters.forecast(parameters.line.summed.positions(pairs))
    laws = SnapshotLaws(parameters, place_of(parameters.line, time, "the next"))
    ends = laws.network.positions(pairs).T
    total = sum(law.probability(*ends) for law in laws.drawn(parameters.count))
    return np.asarray(total) / parameters.count


def _chosen(parameters: Parameters, time: Any) -> dict[Any, SnapshotLaws]:
    line = parameters.line
    places = range(len(line.times)) if time is None else [place_of(line, time, "all")]
    return {list(line.networks)[at]: SnapshotLaws(parameters, at) for at in places}


def _histories(
    layers: dict[Any, SnapshotLaws], draws: int, seed: int | None, weighted: bool
) -> Iterator[dict[Any, Network]]:
    """All times of each come from one posterior draw."""
    rng, count = np.random.default_rng(seed), next(iter(layers.values())).parameters.count
    weighing = rng.spawn(1)[0] if weighted else None
    for draw in rng.integers(count, size=require_count("draws", draws)):
        yield {
            time: network_from(laws.at_draw(draw), laws.network, rng, weighing)
            for time, laws in layers.items()
        }


def simulate(
    source: Source, model: pm.Model, draws: int, seed: int | None, time: Any, weights: bool | None
) -> list[Any]:
    layers = _chosen(parameters := Parameters(source, model), time)
    if weights:
        require_modelled_weights(next(iter(layers.values())))
    made = _histories(layers, draws, seed, parameters.line.has_counts and weights is not False)
    return list(made) if time is None else [net for own in made for net in own.values()]


def check(
    source: Source, model: pm.Model, draws: int | None, seed: int | None, time: Any
) -> PredictiveCheck:
    """On the times side by side, as one network in which a node has a copy for each."""
    layers = _chosen(parameters := Parameters(source, model), time)
    line, real = parameters.line, [laws.network for laws in layers.values()]
    offsets = np.cumsum([0, *(net.n_nodes for net in real)])
    n, pairs, cells = (
        offsets[-1],
        sum(net.n_pairs for net in real),
        pd.DataFrame(index=range(offsets[-1])),
    )
    later = np.full(line.n_cells, -1)
    later[line.before] = line.after

    def side_by_side(nets: Iterable[Any]) -> Network:
        nets = list(nets)
        edges = np.concatenate([net.edges + at for net, at in zip(nets, offsets)])
        weights = np.concatenate([net.weights for net in nets]) if line.has_counts else None
        return Network(cells, edges, edges[:0], weights, line.directed)

    def statistics(net: Network) -> dict[str, float]:
        found = network_statistics(net) | {"density": net.n_edges / max(pairs, 1)}
        if time is not None:
            return found
        ends = later[net.edges]
        ends = ends[(ends >= 0).all(axis=1) & (np.ptp(line.time[ends], axis=1) == 0)]
        lasting = np.isin(pair_keys(ends, n, line.directed), net.keys(net.edges))
        return found | {"persistence": lasting.sum() / max(len(lasting), 1)}

    whole = side_by_side(real)
    draws = usual_replicates(whole.n_edges) if draws is None else draws
    made = (side_by_side(own.values()) for own in _histories(layers, draws, seed, line.has_counts))
    found = check_against(whole, made, statistics)
    return replace(found, verdicts=judge(found.table, found.degrees, (), _ADVICE))
