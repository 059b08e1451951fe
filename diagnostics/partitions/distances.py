"""Distances and agreement between two partitions, given as one label for each node."""

import numpy as np
import pandas as pd
from scipy.optimize import linear_sum_assignment
from scipy.special import xlogy

from pymc_sbm.diagnostics.fitted import Labels
from pymc_sbm.networks.errors import InputError, examples


def codes(labels: Labels) -> np.ndarray:
    """Any labels as integers from 0. Numbers keep their order."""
    values = labels if isinstance(labels, np.ndarray | pd.Series) else pd.Series(list(labels))
    if values.ndim != 1:
        raise InputError("A partition must be one label for each node, in a flat sequence.")
    numbers = pd.factorize(values, sort=values.dtype.kind in "iufb")[0]
    if (numbers < 0).any():
        where = pd.Series(values).index[numbers < 0]
        raise InputError(f"These nodes have no label: {examples(where)}. Give every node a group.")
    return numbers


def contingency(first: np.ndarray, second: np.ndarray) -> np.ndarray:
    """Counts of each pair of integer labels."""
    rows, columns = int(first.max()) + 1, int(second.max()) + 1
    cells = first.astype(np.int64) * columns + second
    return np.bincount(cells, minlength=rows * columns).reshape(rows, columns)


def _aligned(first: Labels, second: Labels) -> tuple[np.ndarray, np.ndarray]:
    if isinstance(first, pd.Series) and isinstance(second, pd.Series) and len(first) == len(second):
        second = second.reindex(first.index)
    first, second = codes(first), codes(second)
    if len(first) != len(second):
        raise InputError(
            f"The partitions have {len(first):,} and {len(second):,} nodes. They must match."
        )
    return first, second


def _sum_n_log_n(labels: np.ndarray) -> float:
    counts = (
        np.unique(labels, return_counts=True)[1]
        if labels.max() > 4 * len(labels)
        else np.bincount(labels)
    )
    return xlogy(counts, counts).sum()


def vi_to_each(labels: np.ndarray, draws: np.ndarray) -> np.ndarray:
    """The variation of information from integer labels to every row of `draws`, in bits."""
    labels = labels.astype(np.int64)
    own, k = _sum_n_log_n(labels), labels.max() + 1
    totals = [_sum_n_log_n(z) - 2 * _sum_n_log_n(z.astype(np.int64) * k + labels) for z in draws]
    # Rounded, so that equal partitions are at exactly equal distances.
    return np.abs(np.round((own + np.array(totals)) / (len(labels) * np.log(2)), 12))


def vi(first: Labels, second: Labels) -> float:
    """The distance between two partitions, as their variation of information (VI).

    Parameters
    ----------
    first, second : Series or sequence
        One label for each node. Two Series are matched by their index.

    Returns
    -------
    float
        In bits. It is 0 for the same partition, and 1 if one halves every group of the other.

    Examples
    --------
    >>> vi([0, 0, 1, 1], ["a", "a", "a", "a"])
    1.0
    """
    first, second = _aligned(first, second)
    return float(vi_to_each(first, second[None])[0])


def nmi(first: Labels, second: Labels) -> float:
    """The agreement of two partitions, as their normalised mutual information (NMI).

    Parameters
    ----------
    first, second : Series or sequence
        One label for each node. Two Series are matched by their index.

    Returns
    -------
    float
        From 0 for unrelated partitions to 1 for the same. It is the mutual information over the
        mean of the two entropies.
    """
    from sklearn.metrics import normalized_mutual_info_score

    return float(normalized_mutual_info_score(*_aligned(first, second)))


def rand(first: Labels, second: Labels) -> float:
    """The agreement of two partitions, as their Rand index.

    Parameters
    ----------
    first, second : Series or sequence
        One label for each node. Two Series are matched by their index.

    Returns
    -------
    float
        The share of pairs of nodes that are together in both, or apart in both.
    """
    from sklearn.metrics import rand_score

    return float(rand_score(*_aligned(first, second)))


def adjusted_rand(first: Labels, second: Labels) -> float:
    """The agreement of two partitions beyond chance, as their adjusted Rand index (ARI).

    Parameters
    ----------
    first, second : Series or sequence
        One label for each node. Two Series are matched by their index.

    Returns
    -------
    float
        `rand`, rescaled so that chance gives 0 and the same partition 1.
    """
    from sklearn.metrics import adjusted_rand_score

    return float(adjusted_rand_score(*_aligned(first, second)))


def hamming(first: Labels, second: Labels) -> int:
    """Count the nodes that two partitions place differently (Geng et al., eq. 9).

    Parameters
    ----------
    first, second : Series or sequence
        One label for each node. Two Series are matched by their index.

    Returns
    -------
    int
        The fewest nodes whose labels differ, over all ways to match the groups one to one.
    """
    table = contingency(*_aligned(first, second))
    return int(table.sum() - table[linear_sum_assignment(table, maximize=True)].sum())
