"""Compare two partitions, whatever names their communities have."""

import numpy as np
from scipy.optimize import linear_sum_assignment


def matched(labels: np.ndarray, reference: np.ndarray) -> np.ndarray:
    """Renamed to agree with `reference` where they can. The other communities get unused names."""
    rows, columns = reference.max() + 1, labels.max() + 1
    overlap = np.bincount(reference * columns + labels, minlength=rows * columns)
    names, own = linear_sum_assignment(overlap.reshape(rows, columns), maximize=True)
    renamed, shared = rows + np.arange(columns), overlap[names * columns + own] > 0
    renamed[own[shared]] = names[shared]
    return renamed[labels]


def moves_apart(first: np.ndarray, second: np.ndarray) -> int:
    """The fewest nodes that must move to turn one into the other."""
    return int((matched(second, first) != first).sum())
