"""Scores of pairs from their nodes' attributes and features."""

from collections.abc import Sequence

import numpy as np
import pandas as pd
from scipy import sparse

from pymc_sbm.diagnostics.links.protocol import Columns, for_both_ends
from pymc_sbm.diagnostics.links.topology import normalised, row_products
from pymc_sbm.networks.attributes import split_covariates
from pymc_sbm.networks.features import Features, tf_idf
from pymc_sbm.networks.network import Network

FEATURES = "features"
_DIMENSIONS, _PAIRS = 128, 20_000


def term_of(attribute: str) -> str:
    return f"attribute {attribute}"


def degree_likeness(net: Network, values: pd.Series) -> float:
    """Its largest rank correlation with a kind of degree: in, out or both, plain or weighted."""
    ways = [net.edges.ravel(), *(net.edges.T if net.directed else ())]
    kinds = [None] if net.weights is None else [None, np.abs(net.weights)]
    degrees = [
        np.bincount(ends, None if own is None else own.repeat(len(ends) // len(own)), net.n_nodes)
        for ends in ways
        for own in kinds
    ]
    table = pd.DataFrame(np.column_stack([values, *degrees]))
    return float(table.corr("spearman").iloc[0, 1:].abs().fillna(0).max())


class Attributes:
    """A missing value matches no other, and a missing number counts as the median."""

    def __init__(self, net: Network, names: Sequence[str]) -> None:
        numbers, codes = split_covariates(net, names)
        self.ranks = numbers.rank(pct=True).fillna(0.5)
        self.codes = {name: column.to_numpy() + 1 for name, column in codes.items()}
        self.ends = np.concatenate([net.edges, net.edges[:, ::-1]][: 2 - net.directed])

    def scores(self, first: np.ndarray, second: np.ndarray) -> Columns:
        found: Columns = {}
        for name, column in self.ranks.items():
            ranks = column.to_numpy()
            found[term_of(name), "gap"] = np.abs(ranks[first] - ranks[second])
            found |= for_both_ends(term_of(name), {"rank": ranks}, first, second)
        for name, codes in self.codes.items():
            own, other, k = codes[first], codes[second], codes.max() + 1
            found[term_of(name), "same"] = ((own == other) & (own > 0)) / np.bincount(codes)[own]
            sent, received = codes[self.ends].T
            seen = (
                pd.Series(sent * k + received).value_counts().reindex(own * k + other, fill_value=0)
            )
            expected = (
                np.bincount(sent, None, k)[own] * np.bincount(received, None, k)[other] / len(sent)
            )
            found[term_of(name), "affinity"] = (seen.to_numpy() + 1) / (expected + 1)
        return found


def embedding(features: Features) -> np.ndarray:
    """The leading components of TF-IDF. They do not depend on the links."""
    from sklearn.utils.extmath import randomized_svd

    weighted = tf_idf(features.matrix())
    left, values, _ = randomized_svd(weighted, min(_DIMENSIONS, *weighted.shape), random_state=0)
    return (left * values - (left * values).mean(axis=0)).astype(np.float32)


class Likeness:
    """Cosines of two nodes' features, and of those that lie up to three links around them."""

    def __init__(self, net: Network, features: Features, points: np.ndarray) -> None:
        self.weighted, links = tf_idf(features.matrix()), net.adjacency()
        walk, around = normalised(links + sparse.eye_array(net.n_nodes)), [points]
        for _ in range(3):
            around.append(walk @ around[-1])
        self.around = [own / (np.linalg.norm(own, axis=1, keepdims=True) + 1e-9) for own in around]

    def scores(self, first: np.ndarray, second: np.ndarray) -> Columns:
        found = {(FEATURES, "cosine"): row_products(self.weighted, self.weighted, first, second)}
        for own, other in (0, 0), (0, 1), (1, 0), (1, 1), (0, 3), (3, 0), (3, 3):
            parts = (slice(start, start + _PAIRS) for start in range(0, len(first), _PAIRS))
            cosines = [
                np.einsum("pd,pd->p", self.around[own][first[p]], self.around[other][second[p]])
                for p in parts
            ]
            found[FEATURES, f"cosine at {own} and {other} links"] = 2 + np.concatenate(cosines)
        return found
