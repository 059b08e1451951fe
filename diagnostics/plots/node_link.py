"""The network as a picture."""

import networkx as nx
import numpy as np
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection
from matplotlib.patches import Circle

from pymc_sbm.diagnostics.draws import spaced
from pymc_sbm.diagnostics.fitted import Fitted
from pymc_sbm.diagnostics.partitions.estimates import SURE
from pymc_sbm.diagnostics.plots.style import GREY, INK, axes, block_order, colours, plain

_SPRING_NODES = 400
_DRAWN_NODES = 5_000
_DRAWN_EDGES = 6_000


def _springs(fit: Fitted) -> np.ndarray:
    """Each node is also tied to a hidden hub of its community, which keeps loose nodes in view."""
    net, labels = fit.network, fit.labels.to_numpy()
    n, graph = net.n_nodes, nx.Graph()
    graph.add_nodes_from(range(n + labels.max() + 2))
    pull = min(1, 4 / max(net.degrees.mean(), 1))
    graph.add_weighted_edges_from(
        (i, j, pull * (1 if labels[i] == labels[j] else 0.4)) for i, j in net.edges
    )
    graph.add_weighted_edges_from((i, n + k, 0.5) for i, k in enumerate(labels))
    graph.add_weighted_edges_from(
        (n + k, len(graph) - 1, size**0.5) for k, size in enumerate(np.bincount(labels))
    )
    layout = nx.spring_layout(graph, k=2 / np.sqrt(n), iterations=150, seed=0)
    return np.array([layout[i] for i in range(n)])


def _discs(sizes: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Centres on a ring, and radii whose squares follow the sizes."""
    radii = np.sqrt(sizes)
    arcs = 2.6 * radii + 0.1 * radii.max()
    angles = 2 * np.pi * (np.cumsum(arcs) - arcs / 2) / arcs.sum()
    ring = max(arcs.sum() / (2 * np.pi), 1.5 * radii.max()) * (len(sizes) > 1)
    return ring * np.column_stack([np.sin(angles), np.cos(angles)]), radii


def _sunflowers(fit: Fitted) -> np.ndarray:
    """A disc for each community, with its least sure nodes on the rim."""
    labels, order = fit.labels.to_numpy(), block_order(fit)
    sizes = np.bincount(labels)
    rank = np.argsort(order) - (np.cumsum(sizes) - sizes)[labels]
    angles = rank * np.pi * (3 - np.sqrt(5))
    return _discs(sizes)[0][labels] + np.sqrt(rank + 0.5)[:, None] * np.column_stack(
        [np.cos(angles), np.sin(angles)]
    )


def _number(ax: Axes, centres: np.ndarray) -> None:
    box = {"color": "white", "pad": 1, "alpha": 0.8}
    for c, (x, y) in enumerate(centres[:30]):
        ax.text(x, y, str(c), ha="center", va="center", fontsize=7, bbox=box)


def _communities(fit: Fitted, ax: Axes) -> None:
    labels = fit.labels.to_numpy()
    sizes = np.bincount(labels)
    (centres, radii), k = _discs(sizes), len(sizes)
    first, second = np.sort(labels[fit.network.edges], axis=1).T
    links = np.triu(np.bincount(first * k + second, minlength=k * k).reshape(k, k), 1)
    widths = 2.5 * links[links > 0] / (links.max() or 1) * min(1, 8 / k)
    ax.add_collection(
        LineCollection(
            list(centres[np.argwhere(links)]), color=GREY, linewidths=widths, alpha=0.5, zorder=0
        )
    )
    sure = np.bincount(labels, fit.certainty >= SURE) / sizes
    for c in range(k):
        ax.add_patch(Circle(centres[c], radii[c], facecolor="white", edgecolor=INK, linewidth=0.6))
        ax.add_patch(Circle(centres[c], radii[c] * np.sqrt(sure[c]), facecolor=colours(c)))
    _number(ax, centres)
    ax.set_xlabel("A disc is a community; its coloured part is the share of sure nodes", fontsize=9)
    ax.autoscale_view()


def network(fit: Fitted, ax: Axes | None = None) -> Axes:
    """Nodes in their community's colour. Uncertain ones are pale, with a dark ring.

    Beyond 400 nodes each community is a disc of nodes, and beyond 5,000 only the disc is drawn.
    """
    ax, net = axes(ax, "The network", (6, 6)), fit.network
    ax.set(xticks=[], yticks=[])
    ax.set_aspect("equal", adjustable="datalim")
    ax.spines[:].set_visible(False)
    n, labels, certainty = net.n_nodes, fit.labels.to_numpy(), fit.certainty.to_numpy()
    if n > _DRAWN_NODES:
        _communities(fit, ax)
        return ax
    places = _springs(fit) if n <= _SPRING_NODES else _sunflowers(fit)
    edges = net.edges[spaced(net.n_edges, _DRAWN_EDGES)]
    alpha = float(np.clip(10 / np.sqrt(len(edges) + 1), 0.08, 0.6))
    ax.add_collection(
        LineCollection(
            list(places[edges]), color=GREY, linewidths=0.6, alpha=alpha, zorder=0, rasterized=True
        )
    )
    unsure = certainty < SURE
    fill = 1 - (1 - colours(labels)) * np.where(unsure, 0.2 + 0.55 * certainty, 1)[:, None]
    size = float(np.clip(7000 / n, 2, 110))
    rings = np.where(unsure, INK, "white").tolist()
    ax.scatter(
        places[:, 0],
        places[:, 1],
        s=size,
        c=fill,
        edgecolors=rings,
        linewidths=min(size / 25, 1),
        rasterized=n > _SPRING_NODES,
    )
    if n > _SPRING_NODES:
        _number(ax, _discs(np.bincount(labels))[0])
    for c, node in fit.communities([])["top_node"].head(12 if n <= _SPRING_NODES else 0).items():
        where, box = places[net.locate([node])[0]], {"color": "white", "alpha": 0.7, "pad": 1}
        ax.annotate(
            f"{c}: {plain(node, 16)}",
            where,
            (5, 6),
            textcoords="offset points",
            fontsize=8,
            bbox=box,
        )
    ax.set_xlabel(f"Pale, ringed nodes have less than {SURE:.0%} membership", fontsize=9)
    return ax
