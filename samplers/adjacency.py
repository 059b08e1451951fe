"""Pairs of nodes as the lists that kernels walk."""

import numpy as np
from scipy import sparse


def by_node(pairs: np.ndarray, values: np.ndarray, n: int, mirror: bool) -> sparse.csr_array:
    """Row i lists the pairs that start at i, or with `mirror` all those that touch it."""
    first, second = pairs.astype(np.int32).T
    if mirror:
        first, second, values = (
            np.append(first, second),
            np.append(second, first),
            np.tile(values, 2),
        )
    return sparse.csr_array((values, (first, second)), (n, n))
