"""Compare two partitions, whatever names their communities have."""

import numpy as np
from scipy.optimize import linear_sum_assignment


def overlap_of(first: np.ndarray, second: np.ndarray) -> np.ndarray:
    """How many nodes each community of the first shares with each of the second."""
    rows, columns = first.max() + 1, second.max() + 1
    return np.bincount(first * columns + second, minlength=rows * columns).reshape(rows, columns)


def matched(labels: np.ndarray, reference: np.ndarray) -> np.ndarray:
    """Renamed to agree with `reference` where they can. The other communities get unused names."""
    overlap = overlap_of(reference, labels)
    names, own = linear_sum_assignment(overlap, maximize=True)
    renamed, shared = len(overlap) + np.arange(overlap.shape[1]), overlap[names, own] > 0
    renamed[own[shared]] = names[shared]
    return renamed[labels]


def moves_apart(first: np.ndarray, second: np.ndarray) -> int:
    """The fewest nodes that must move to turn one into the other."""
    return int((matched(second, first) != first).sum())
