"""Keep apart two nodes that hardly any draw has together.

Each can be likeliest in one community, if it is there in other draws than the other is.
"""

import numpy as np

from pymc_sbm.diagnostics.draws import by_size, spaced
from pymc_sbm.models.kernels.compiling import inline, kernel

RARELY = 0.05  # of the draws
_DRAWS, _CELLS = 1_000, 20_000_000
_WITNESSES = 500  # members of a community with whom a node is compared
_OPTIONS = 3  # communities that it may go to


def apart(z: np.ndarray, labels: np.ndarray, shares: np.ndarray) -> np.ndarray:
    """Each doubtful node in the likeliest community that has no stranger to it. The surer nodes
    choose first, and one that has strangers everywhere stays. `shares` is the membership."""
    certainty = shares[np.arange(len(labels)), labels]
    order, k = np.argsort(-certainty, kind="stable"), shares.shape[1]
    doubtful = certainty[order] <= (1 + RARELY) / 2  # two surer ones are together often enough
    if not doubtful.any():
        return labels
    chosen = spaced(len(z), int(np.clip(_CELLS // len(labels), 100, _DRAWS)))
    rows = np.ascontiguousarray(z[np.random.default_rng(0).permutation(chosen)].T, np.int32)
    ranked = np.where(np.arange(k) == labels[:, None], 2, shares)
    options = np.argsort(-ranked, axis=1, kind="stable")[:, :_OPTIONS]
    options = np.where(np.take_along_axis(ranked, options, 1) > 0, options, labels[:, None])
    new, members = labels.astype(np.int64), np.zeros((k, 1 + _WITNESSES), np.int64)
    _place(rows, order, doubtful, np.ascontiguousarray(options), members, new)
    return by_size(new)


@inline
def _has_stranger(rows: np.ndarray, node: int, members: np.ndarray) -> bool:
    needed = RARELY * rows.shape[1]
    for other in members[1 : 1 + members[0]]:
        together = 0
        for draw in range(rows.shape[1]):
            together += rows[node, draw] == rows[other, draw]
            if together >= needed:
                break
        if together < needed:
            return True
    return False


@kernel
def _place(
    rows: np.ndarray,
    order: np.ndarray,
    doubtful: np.ndarray,
    options: np.ndarray,
    members: np.ndarray,
    labels: np.ndarray,
) -> None:
    """A row of `members` has their number, and then the nodes."""
    for place in range(len(order)):
        node = order[place]
        for k in options[node]:
            if not (doubtful[place] and _has_stranger(rows, node, members[k])):
                labels[node] = k
                if members[k, 0] < _WITNESSES:
                    members[k, 0] += 1
                    members[k, members[k, 0]] = node
                break
