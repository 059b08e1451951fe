"""Say of each predictive check whether it passes, whether that matters, and what to try."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
import pandas as pd

from pymc_sbm.models.distributions.networks.bernoulli_poisson import BernoulliPoissonRV
from pymc_sbm.models.distributions.networks.edge_table import NetworkRV
from pymc_sbm.models.distributions.networks.logit import BlockLogitRV

_SLIGHT = 0.1  # a relative difference that a large network shows clearly, and nobody would mind
_SLIGHT_GAP = 0.05  # the same, as a share of the nodes
_TITLES = {
    "degrees": "distribution of degrees",
    "density": "density",
    "degree_sd": "spread of degrees",
    "row_degree_sd": "spread of the rows' degrees",
    "column_degree_sd": "spread of the columns' degrees",
    "max_degree": "largest degree",
    "isolated_nodes": "nodes without links",
    "transitivity": "transitivity",
    "persistence": "share of links that last",
    "weight_median": "typical weight",
    "weight_tail": "heaviest weights",
    "weight_by_node": "spread of the nodes' weights",
    "negative_share": "share of negative links",
}
_PASSES = {
    "density": "The model expects about as many links as there are.",
    "max_degree": "The model allows for a node as well linked as the best-linked one.",
    "isolated_nodes": "The model expects about as many nodes without links as there are.",
    "transitivity": "Two neighbours of a node are linked about as often as the model expects.",
    "persistence": "Links last from one time to the next about as often as the model expects.",
    "weight_median": "The median size of a weight is as the model expects.",
    "weight_tail": "The size that one weight in a hundred exceeds is as the model expects.",
    "weight_by_node": "Nodes differ in the mean size of their weights as the model expects.",
    "negative_share": "The model expects about as many negative links as there are.",
}
_OF_WEIGHTS = {
    "weight_median": "The median size of a weight is {} than the model expects",
    "weight_tail": "The size that one weight in a hundred exceeds is {} than the model expects",
    "weight_by_node": "The spread of the nodes' mean weights is {} than the model expects",
    "negative_share": "The share of negative links is {} than the model expects",
}
_NOTHING = "Nothing needs to change."


class Verdict(NamedTuple):
    """What one check found. A failure `matters` if it may have changed the communities."""

    title: str
    passes: bool
    matters: bool
    text: str
    observed: str = ""
    simulated: str = ""

    @property
    def outcome(self) -> str:
        """The result in a word or three."""
        return "passes" if self.passes else "fails, and matters" if self.matters else "fails, minor"

    def __str__(self) -> str:
        return f"{self.title.capitalize()}: {self.outcome}. {self.text}"


def _number(value: float) -> str:
    return f"{value:,.0f}" if value >= 100 else f"{value:.3g}"


def _for_hubs(op: NetworkRV) -> str:
    if isinstance(op, BlockLogitRV):
        return "Give each node an effect of its own (theta=True), if the model has none."
    return "Try degree_corrected=True (--degree-corrected)."


def _spread(above: bool, op: NetworkRV) -> tuple[bool, str]:
    if not above and op.degree_blind:
        return False, (
            "Nodes are more alike in their numbers of links than chance would make them, as when "
            f"a schedule or a survey fixes that number. That rarely moves a community. {_NOTHING}"
        )
    if not above:
        return False, (
            "Nodes are more alike in their numbers of links than in the simulations, which add "
            "chance to each node's own tendency to link. The gap is widest when a schedule or a "
            f"survey fixes that number. It rarely moves a community. {_NOTHING}"
        )
    found = "Nodes differ more in their numbers of links than the model expects"
    if op.degree_blind or isinstance(op, BlockLogitRV):
        return True, f"{found}, so it may be sorting them by degree. {_for_hubs(op)}"
    if not op.has_propensities:
        return True, (
            f"{found}, so it may be sorting them by degree. Try degree_corrected=True with "
            "weights='lognormal' or 'signed' (--degree-corrected --weights-as)."
        )
    return False, (
        f"{found}. It already lets each node have its own tendency to link, so the communities "
        "are unlikely to suffer. Expect it to predict too few links for the best-linked nodes."
    )


def _density(above: bool, op: NetworkRV) -> tuple[bool, str]:
    found = f"{'More' if above else 'Fewer'} pairs are linked than the model expects"
    if op.outcome.decides_links:
        return True, (
            f"{found}: the weights do not behave like counts of independent events, and may "
            "be deciding the communities. Try weights='lognormal' (--weights-as lognormal)."
        )
    if above and not op.degree_blind and not isinstance(op, BlockLogitRV | BernoulliPoissonRV):
        return False, (
            f"{found}. Degree correction treats links as counts, and so predicts too few where "
            "nearly every pair is linked. That affects link probabilities more than communities: "
            "to predict links, compare with a model without degree correction."
        )
    return True, (
        f"{found}, which suggests that its prior does not suit this network, or that the chains "
        "were too short. Try a weaker prior on the links, or a larger tune (--tune)."
    )


def _largest(above: bool, op: NetworkRV) -> tuple[bool, str]:
    found = f"The best-linked node has {'more' if above else 'fewer'} links than the model expects"
    if above and op.degree_blind:
        return True, f"{found}, and such hubs can draw a community round them. {_for_hubs(op)}"
    return False, f"{found}. That mainly affects the links predicted for it. {_NOTHING}"


def _isolated(above: bool, op: NetworkRV) -> tuple[bool, str]:
    if above:
        return False, (
            "More nodes have no link than the model expects. Their links say little about their "
            "community, so do not interpret it. If they were never observed, leave them out."
        )
    return False, (
        "The model leaves more nodes without a link than the data do. That is usual when nodes "
        f"enter the data by having a link, and rarely moves a community. {_NOTHING}"
    )


def _transitivity(above: bool, op: NetworkRV) -> tuple[bool, str]:
    if not above:
        return False, (
            "Two neighbours of a node are linked less often than the model expects. If there are "
            "two kinds of node, read the network as two-mode (--two-mode). Otherwise this mainly "
            "affects predicted links."
        )
    remedy = "If you need to predict links, compare with hgp_epm, whose communities overlap."
    if isinstance(op, BernoulliPoissonRV):
        remedy = "If the summary says that k_max is nearly used up, raise it."
    elif op.network.directed:
        remedy = "Trust the communities more than the predicted links."
    return False, (
        "Two neighbours of a node are linked more often than the model expects. That is common in "
        f"real networks, and means that communities may hold smaller, tighter circles. {remedy}"
    )


def _weights(name: str, above: bool, ops: Sequence[NetworkRV]) -> tuple[bool, str]:
    found = _OF_WEIGHTS[name].format("larger" if above else "smaller")
    if len(ops) == 1 and name in ("weight_median", "weight_tail"):
        return True, (
            f"{found}, so it may be spending communities on heavy weights. Try weights='lognormal' "
            "or 'signed' (--weights-as)."
        )
    return False, (
        f"{found}. That affects predicted weights and their intervals more than the communities. "
        "To be sure, compare the labels with those of a fit without weights (--no-weights)."
    )


def _in_general(name: str, above: bool, advice: str) -> tuple[bool, str]:
    """An excess of spread or of lasting links is what further communities could explain."""
    found = f"The real value is {'above' if above else 'below'} what the model expects."
    if name in ("density", "weight_median") or (above and name not in _HARMLESS):
        return True, f"{found} {advice}"
    return False, f"{found} That affects predicted links more than the communities."


_HARMLESS = ("max_degree", "isolated_nodes", "transitivity", "weight_by_node")
_FAILURES = {
    "density": _density,
    "max_degree": _largest,
    "isolated_nodes": _isolated,
    "transitivity": _transitivity,
}


def _of_statistic(name: str, row: pd.Series, ops: Sequence[NetworkRV], advice: str) -> Verdict:
    observed, low, high = row[["observed", "2.5%", "97.5%"]]
    if name in ("max_degree", "isolated_nodes"):
        low, high = np.floor(low), np.ceil(high)
    shown = _number(observed), " to ".join(dict.fromkeys(map(_number, (low, high))))
    slack = 1e-12 * (abs(observed) if name in _OF_WEIGHTS else 1)
    if low - slack <= observed <= high + slack:
        text = _PASSES.get(name, "Nodes differ in their numbers of links as the model expects.")
        return Verdict(_TITLES[name], True, False, text, *shown)
    above, gap = observed > high, abs(observed - row["mean"]) / max(row["mean"], 1e-300)
    if not ops:
        matters, text = _in_general(name, above, advice)
    elif name in _OF_WEIGHTS:
        matters, text = _weights(name, above, ops)
    else:
        matters, text = _FAILURES.get(name, _spread)(above, ops[0])
    if gap < _SLIGHT:
        matters, text = (
            False,
            (
                f"The real value is only {gap:.1%} {'above' if above else 'below'} the simulated "
                f"average, which is too little to matter. {_NOTHING}"
            ),
        )
    return Verdict(_TITLES[name], False, matters, text, *shown)


def _of_degrees(counts: np.ndarray, others: list[Verdict]) -> Verdict:
    """By the largest gap between two cumulative distributions, as in Kolmogorov's test."""
    shares = counts.cumsum(axis=1) / counts[0].sum()
    gaps = np.abs(shares - shares[1:].mean(axis=0)).max(axis=1)
    if gaps[0] <= np.quantile(gaps[1:], 0.95) + 1e-12:
        text = "For most nodes, degrees are distributed as the model expects."
        return Verdict(_TITLES["degrees"], True, False, text)
    text = (
        f"The share of nodes up to a given degree is off by as much as {gaps[0]:.1%} of all nodes"
    )
    if matters := any(verdict.matters for verdict in others):
        text += ". The checks of the spread and the largest degree say why, and what to try."
    elif gaps[0] < _SLIGHT_GAP:
        text += f", which is too little to matter. {_NOTHING}"
    else:
        text += (
            ". That matters if you simulate networks from this fit, but rarely moves a community."
        )
    return Verdict(_TITLES["degrees"], False, matters, text)


def judge(
    table: pd.DataFrame, degrees: np.ndarray, ops: Sequence[NetworkRV], advice: str
) -> dict[str, Verdict]:
    """A verdict for each row of a check's table, and for its degrees, under the likelihood of the
    links and any of their weights. Without `ops`, a failure that matters gets the `advice`."""
    verdicts = {
        str(name): _of_statistic(str(name), row, ops, advice) for name, row in table.iterrows()
    }
    of_hubs = [verdict for name, verdict in verdicts.items() if "degree" in name]
    return verdicts | {"degrees": _of_degrees(degrees, of_hubs)}
