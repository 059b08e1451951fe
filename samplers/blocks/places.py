"""Where two partitions differ, as separate places that can each be settled by itself."""

from typing import NamedTuple

import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import connected_components


class Places(NamedTuple):
    """Sets of nodes that two partitions both keep to themselves, or nearly."""

    of_first: np.ndarray  # the place of each community
    of_second: np.ndarray
    counterpart: np.ndarray  # for each community of the second, the likest of the first
    differing: np.ndarray  # for each place, whether the two divide it differently


def places_of(first: np.ndarray, second: np.ndarray) -> Places:
    rows, columns = first.max() + 1, second.max() + 1
    overlap = np.bincount(first * columns + second, minlength=rows * columns).reshape(rows, columns)
    sizes = overlap.sum(axis=1, keepdims=True), overlap.sum(axis=0, keepdims=True)
    tied = overlap >= 0.3 * np.minimum(*sizes)
    tied |= (overlap == overlap.max(axis=0)) | (overlap == overlap.max(axis=1, keepdims=True))
    a, b = np.nonzero(tied)
    ties = sparse.coo_array((np.ones(len(a)), (a, rows + b)), (rows + columns,) * 2)
    count, place = connected_components(ties, directed=False)
    alike = (overlap > 0.8 * np.maximum(*sizes)).any(axis=1)
    differing = (np.bincount(place) > 2) | (np.bincount(place[:rows], alike, count) == 0)
    return Places(place[:rows], place[rows:], overlap.argmax(axis=0), differing)
