"""Describe each community: its table, its features, and whether every chain finds it."""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from pymc_sbm.diagnostics.draws import spaced
from pymc_sbm.diagnostics.fitted import Labels
from pymc_sbm.diagnostics.partitions.distances import contingency
from pymc_sbm.diagnostics.partitions.estimates import point_estimate
from pymc_sbm.diagnostics.partitions.groupings import grouping
from pymc_sbm.diagnostics.partitions.membership import membership
from pymc_sbm.networks.attribute_kinds import as_names, codes_of, kind_of, numbers_of
from pymc_sbm.networks.attributes import name_column, shown_names
from pymc_sbm.networks.features import as_matrix
from pymc_sbm.networks.network import SIDE_NAMES, Network, require_network
from pymc_sbm.networks.pairs import count_pairs

_DEFAULT_COLUMNS = 6
_SHOWN = 5
STABLE = 0.7  # from here on, a chain counts as having found a community
_DRAWS = 40


def described_columns(network: Network, columns: Sequence[str] | None) -> list[str]:
    """By default the first few attributes, without those that merely name the nodes."""
    if columns is not None:
        return as_names(columns)
    return telling_columns(network)[:_DEFAULT_COLUMNS]


def telling_columns(network: Network) -> list[str]:
    return [
        name
        for name, column in network.nodes.items()
        if kind_of(column) in ("numeric", "date") or 0 < 2 * codes_of(column).max() < len(column)
    ]


def community_table(
    network: Network, labels: Labels, columns: Sequence[str] | None = None
) -> pd.DataFrame:
    """Describe each community: its size, density, best-linked node and typical attributes.

    Numbers show their median, dates their median as a year, and other attributes their commonest
    value with its share (Louit et al., tables 4 and 5). In a two-mode network, the density is that
    of a community's pairs with the whole other side.

    Parameters
    ----------
    network : Network
        The network.
    labels : str, Series, mapping or sequence
        The communities: the name of a node attribute, groups by node id, or one group for each node
        in the order of ``net.ids``.
    columns : list of str, optional
        The attributes to describe. By default the first six that do more than name the nodes.

    Returns
    -------
    DataFrame
        A row for each community. ``table.attrs["cramers_v"]`` has each categorical attribute's
        association with the communities, from 0 (none) to 1.
    """
    network = require_network(network)
    z = grouping(network, labels)
    k = z.max() + 1

    def within(pairs: np.ndarray) -> np.ndarray:
        first, second = z[pairs].T
        return np.bincount(first[first == second], minlength=k)

    sizes, degrees = np.bincount(z), network.degrees
    if network.two_mode:
        links, pairs = np.bincount(z, degrees), np.bincount(z, network.observed_pairs)
    else:
        links = within(network.edges)
        pairs = count_pairs(sizes, network.directed) - within(network.unobserved)
    hubs = pd.Series(degrees).groupby(z).idxmax().to_numpy()
    table = pd.DataFrame(
        {
            "size": sizes,
            "density": links / np.where(pairs > 0, pairs, np.nan),
            "top_node": list(network.ids[hubs]),
            "top_degree": degrees[hubs],
        },
        pd.RangeIndex(k, name="community"),
    )
    if name_column(network) is not None:
        table.insert(3, "top_name", shown_names(network)[hubs])
    if network.two_mode:
        table.insert(0, "side", SIDE_NAMES[network.sides[hubs]])
    association = {}
    for name in described_columns(network, columns):
        column = network.column(name).reset_index(drop=True)
        if kind_of(column) in ("numeric", "date"):
            table[f"median {name}"] = pd.Series(numbers_of(column)).groupby(z).median()
        else:
            table[f"commonest {name}"] = column.astype(object).groupby(z).agg(_commonest)
            association[str(name)] = cramers_v(z, codes_of(column))
    table.attrs["cramers_v"] = association
    return table


def _commonest(values: pd.Series) -> str:
    shares = values.dropna().astype(str).value_counts(normalize=True)
    return f"{shares.index[0]} ({shares.iloc[0]:.0%})" if len(shares) else ""


def cramers_v(labels: np.ndarray, categories: np.ndarray) -> float:
    """From 0 (independent) to 1. Nodes whose category is -1 are left out."""
    present = categories >= 0
    if not present.any():
        return float("nan")
    table = contingency(labels[present], categories[present])
    table = table[table.any(axis=1)][:, table.any(axis=0)]
    if min(table.shape) < 2:
        return float("nan")
    phi_squared = (table**2 / np.outer(table.sum(axis=1), table.sum(axis=0))).sum() - 1
    return float(np.sqrt(max(phi_squared, 0) / (min(table.shape) - 1)))


def distinctive_features(table: np.ndarray, names: Sequence[str], labels: np.ndarray) -> list[str]:
    """For each community, those that it has most clearly beyond their overall frequency.

    They rank by their part of the deviance, so that neither common nor very rare features win.
    """
    by_community = np.column_stack([labels[table[:, 0]], table[:, 1:]])
    counts, found = as_matrix(by_community, labels.max() + 1, len(names)), []
    shares = counts.sum(axis=0) / counts.sum()
    for start, stop in zip(counts.indptr, counts.indptr[1:]):
        own, seen = counts.indices[start:stop], counts.data[start:stop]
        expected = seen.sum() * shares[own]
        excess = (seen * np.log(seen / expected) - seen + expected) * (seen > 1.001 * expected)
        best = np.argsort(-excess, kind="stable")[:_SHOWN]
        found.append(", ".join(names[own[at]] for at in best if excess[at] > 0))
    return found


def chain_partitions(z: np.ndarray, chains: int) -> np.ndarray:
    """Each node's commonest community in each chain. A single chain counts as two halves."""
    samples = (
        draws[spaced(len(draws), _DRAWS)]
        for draws in np.array_split(z, min(max(chains, 2), len(z)))
    )
    return np.array([membership(s, point_estimate(s, "dahl")).argmax(axis=1) for s in samples])


def verdicts(
    stable: np.ndarray, labels: np.ndarray, certainty: np.ndarray, are_apart: bool
) -> np.ndarray:
    """For each community, from its stability and its members' certainty. Unless the chains
    `are_apart`, a low stability is the posterior's own doubt, and no dispute."""
    cases = {
        "disputed": are_apart & (stable < STABLE),
        "remainder": np.bincount(labels, certainty > 0.5) == 0,
        "loose": np.minimum(stable, np.bincount(labels, certainty) / np.bincount(labels)) < STABLE,
    }
    return np.select(list(cases.values()), list(cases), "firm")


def stability(by_chain: np.ndarray, labels: np.ndarray) -> np.ndarray:
    """Each community's Jaccard overlap with the likest one of the chain that agrees least."""
    worst = np.ones(labels.max() + 1)
    for own in by_chain:
        both = contingency(labels, own)
        either = both.sum(axis=1, keepdims=True) + both.sum(axis=0) - both
        worst = np.minimum(worst, (both / np.maximum(either, 1)).max(axis=1))
    return worst
