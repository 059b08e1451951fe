"""What a link would weigh, and the statistics by which simulated weights are checked."""

from typing import Any

import numpy as np
import pandas as pd

from pymc_sbm.diagnostics.fitted import Source
from pymc_sbm.diagnostics.laws.base import PairLaws
from pymc_sbm.diagnostics.laws.layers import layer_of
from pymc_sbm.diagnostics.prediction.links import predict
from pymc_sbm.models.distributions.networks.outcomes import LINKS
from pymc_sbm.networks.errors import InputError, require_share
from pymc_sbm.networks.network import Network

_LAWS, _REPEATS = 250, 8  # posterior draws, and weights from each
_CHUNK = 10_000  # pairs at a time


def require_modelled_weights(laws: PairLaws) -> None:
    if laws.outcome == LINKS:
        raise InputError(
            "This model describes only which pairs are linked. Read the network with weights=True "
            "(--weights), and fit it again; weights that are all equal are not modelled."
        )


def predict_weights(
    fit: Source, pairs: Any, level: float, seed: int | None, layer: str | None
) -> pd.DataFrame:
    """`Fit.predict_weights` describes it."""
    laws, rng = layer_of(fit, None, layer), np.random.default_rng(seed)
    require_modelled_weights(laws)
    tail, positions = (1 - require_share("level", level)) / 2, laws.network.positions(pairs)
    drawn, quantiles = list(laws.drawn(_LAWS)), np.empty((3, len(positions)))
    repeats = _LAWS * _REPEATS // len(drawn)
    for start in range(0, len(positions), _CHUNK):
        first, second = np.tile(positions[start : start + _CHUNK].T, repeats)
        weights = np.concatenate(
            [law.weigh(first, second, rng).reshape(repeats, -1) for law in drawn]
        )
        quantiles[:, start : start + _CHUNK] = np.quantile(
            weights, [0.5, tail, 1 - tail], axis=0, method="inverted_cdf"
        )
    source, target = (laws.network.ids[end] for end in positions.T)
    columns = {"source": source, "target": target, "probability": predict(fit, pairs, layer=layer)}
    return pd.DataFrame(columns | dict(zip(("weight", "low", "high"), quantiles)))


def weight_statistics(network: Network) -> dict[str, float]:
    """The spread between nodes is a coefficient of variation."""
    weights = network.weights if network.weights is not None and network.n_edges else np.zeros(1)
    sizes, degrees = np.abs(weights), network.degrees
    totals = np.bincount(
        network.edges.ravel(), np.repeat(sizes, 2)[: 2 * network.n_edges], len(degrees)
    )
    means = totals[degrees > 0] / degrees[degrees > 0]
    means = means / means.max() if network.n_edges else means  # or their squares might overflow
    return {
        "weight_median": float(np.median(sizes)),
        "weight_tail": float(np.quantile(sizes, 0.99)),
        "weight_by_node": float(means.std() / means.mean()) if network.n_edges else 0.0,
        "negative_share": float((weights < 0).mean()),
    }
