"""Sums over the pairs of a network, as all pairs less the few that count for less."""

from typing import NamedTuple

import numpy as np

from pymc_sbm.models.kernels.compiling import inline


class Pairs(NamedTuple):
    """Each node's edges and unobserved pairs. Edge e has the ends 2e and 2e + 1."""

    nodes: np.ndarray  # of each end
    starts: np.ndarray  # of each node's stretch of the next two
    ends: np.ndarray
    neighbours: np.ndarray
    hidden_starts: np.ndarray
    hidden: np.ndarray  # in order, within a node's stretch
    spared: np.ndarray  # of each edge: the share of its rate that it is not charged


class Priors(NamedTuple):
    """The present shapes and rates of eq. 10."""

    a: np.ndarray
    c: np.ndarray
    r_shape: np.ndarray
    r_rate: np.ndarray
    xi: float
    beta: np.ndarray  # a matrix, which is empty if lambda is the diagonal r


@inline
def sum_rows(out: np.ndarray, rows: np.ndarray, chosen: np.ndarray) -> None:
    for k in range(len(out)):
        out[k] = 0
    for index in chosen:
        row = rows[index]
        for k in range(len(out)):
            out[k] += row[k]
