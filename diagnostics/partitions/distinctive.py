"""Name each community by its features."""

from collections.abc import Sequence

import numpy as np

from pymc_sbm.networks.features import as_matrix

_SHOWN = 5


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
