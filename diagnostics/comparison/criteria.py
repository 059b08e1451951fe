"""Scores of one partition under a Bernoulli block model with uniform priors, in O(edges)."""

import numpy as np
from scipy.special import betaln, gammaln, polygamma

from pymc_sbm.diagnostics.fitted import Labels
from pymc_sbm.diagnostics.partitions.groupings import grouping
from pymc_sbm.models.arrays import NUMPY, occupied
from pymc_sbm.models.distributions.networks.bernoulli import BlockBernoulliRV
from pymc_sbm.networks.limits import require_memory
from pymc_sbm.networks.network import Network, require_network


def _counts(net: Network, labels: Labels) -> tuple[np.ndarray, np.ndarray, list[np.ndarray]]:
    """Each block's links and non-links, and the communities' sizes on each side."""
    net = require_network(net)
    z, sizes = occupied(NUMPY, grouping(net, labels))
    require_memory(100 * len(sizes) ** 2, f"A table of {len(sizes):,} groups", "Use fewer groups.")
    blocks = BlockBernoulliRV(network=net, signature="(n),(),()->(e,c)").blocks(
        NUMPY, z, sizes, net.edges
    )
    side = np.bincount(z, net.sides) > 0
    return blocks.edges, blocks.pairs - blocks.edges, [sizes[side == s] for s in np.unique(side)]


def bic(net: Network, labels: Labels) -> float:
    """Score one partition by the Bayesian information criterion (Shen et al., eq. 23, exactly).

    Parameters
    ----------
    net : Network
        The network. Weights are ignored.
    labels : str, Series, mapping or sequence
        The partition: the name of a node attribute, groups by node id, or one group for each node
        in the order of ``net.ids``.

    Returns
    -------
    float
        Lower is better.

    Examples
    --------
    >>> from pymc_sbm import examples
    >>> round(bic(examples.karate_club(), "club"))
    464
    """
    linked, unlinked, sizes = _counts(net, labels)
    shares = sum(gammaln(own + 1).sum() - gammaln((own + 1).sum()) for own in sizes)
    return float(-2 * (betaln(linked + 1, unlinked + 1).sum() + shares))


def partition_waic(net: Network, labels: Labels) -> float:
    """Score one partition by WAIC given its labels, as Shen et al. do.

    Parameters
    ----------
    net : Network
        The network. Weights are ignored.
    labels : str, Series, mapping or sequence
        The partition: the name of a node attribute, groups by node id, or one group for each node
        in the order of ``net.ids``.

    Returns
    -------
    float
        On the negative log scale: lower is better, unlike `waic`.
    """
    linked, unlinked, _ = _counts(net, labels)
    counts, total = np.array([linked, unlinked]), linked + unlinked + 2
    variance = polygamma(1, counts + 1) - polygamma(1, total)
    return float((counts * (variance - np.log((counts + 1) / total))).sum())


def misclassification(net: Network, labels: Labels) -> float:
    """Score one partition by the pairs that it would predict wrongly.

    A pair is predicted to be linked if most pairs between the same two communities are.

    Parameters
    ----------
    net : Network
        The network. Weights are ignored.
    labels : str, Series, mapping or sequence
        The partition: the name of a node attribute, groups by node id, or one group for each node
        in the order of ``net.ids``.

    Returns
    -------
    float
        The share of pairs that are predicted wrongly.
    """
    linked, unlinked, _ = _counts(net, labels)
    return float(np.minimum(linked, unlinked).sum() / max((linked + unlinked).sum(), 1))
