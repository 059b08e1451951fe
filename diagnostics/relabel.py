"""Undo label switching, within and across chains."""

import numpy as np
from scipy.optimize import linear_sum_assignment

from pymc_sbm.diagnostics.distances import contingency


def match(draw: np.ndarray, labels: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Pair a draw's communities one to one with those of `labels`, for the most overlap (ECR)."""
    return _match(contingency(draw, labels))


def _match(overlap: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    rows, columns = linear_sum_assignment(overlap, maximize=True)
    real = overlap[rows, columns] > 0
    return rows[real], columns[real]


def membership(z: np.ndarray, labels: np.ndarray) -> np.ndarray:
    """For each node, the share of draws that put it in each community of `labels`.

    A draw's community that finds no `match` counts as the community that it overlaps most.
    """
    nodes, counts = np.arange(len(labels)), np.zeros((len(labels), labels.max() + 1))
    for draw in z:
        overlap = contingency(draw, labels)
        renamed = overlap.argmax(axis=1)
        rows, columns = _match(overlap)
        renamed[rows] = columns
        counts[nodes, renamed[draw]] += 1
    return counts / len(z)
