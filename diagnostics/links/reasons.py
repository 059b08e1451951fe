"""Why a pair is on the list, in words: the facts behind the terms that raise its score most."""

from collections.abc import Iterator

import numpy as np
import pandas as pd

from pymc_sbm.diagnostics.links.inputs import Inputs, NodeData
from pymc_sbm.diagnostics.links.node_data import FEATURES, term_of
from pymc_sbm.diagnostics.links.posteriors import BLOCKS, FACTORS
from pymc_sbm.diagnostics.links.protocol import Columns
from pymc_sbm.diagnostics.links.topology import (
    DEGREES,
    DIRECTION,
    NEIGHBOURS,
    PATHS,
    WALKS,
    WEIGHTS,
)
from pymc_sbm.networks.attribute_kinds import kind_of
from pymc_sbm.networks.attributes import shown_names
from pymc_sbm.networks.errors import counted
from pymc_sbm.networks.features import tf_idf

_FACTS, _NAMED = 3, 3
_FAR = 6  # links


class Reasons:
    def __init__(self, inputs: Inputs, data: NodeData, labels: np.ndarray) -> None:
        net = inputs.network
        self.topology, self.labels, self.names = inputs.topology, labels, shown_names(net)
        self.attributes = [(net.nodes[name], kind_of(net.nodes[name])) for name in data.attributes]
        self.features = data.features and (tf_idf(data.features.matrix()), data.features.names)

    def of(self, pairs: np.ndarray, columns: Columns, gains: dict[str, np.ndarray]) -> list[str]:
        found = []
        for row, (i, j) in enumerate(pairs):
            facts = dict(self._facts(i, j, {name: own[row] for name, own in columns.items()}))
            terms = sorted(facts, key=lambda term: -gains[term][row])
            helpful = [term for term in terms if gains[term][row] > 0] or terms[:1]
            found.append("; ".join(facts[term] for term in helpful[:_FACTS]))
        return found

    def _facts(
        self, i: int, j: int, scores: dict[tuple[str, str], float]
    ) -> Iterator[tuple[str, str]]:
        links, degrees = self.topology.links, self.topology.degrees
        yield DEGREES, f"they have {degrees[i]:,.0f} and {counted(int(degrees[j]), 'neighbour')}"
        ends = (links.indices[links.indptr[end] : links.indptr[end + 1]] for end in (i, j))
        if len(shared := np.intersect1d(next(ends), next(ends))):
            names = _listed(self.names[shared[np.argsort(degrees[shared], kind="stable")]])
            yield NEIGHBOURS, f"{counted(len(shared), 'shared neighbour')} ({names})"
            if (WEIGHTS, "common") in scores and scores[WEIGHTS, "common"] > len(shared) / 4:
                yield WEIGHTS, "their links to shared neighbours are heavy"
        if paths := int(scores[PATHS, "paths of 3"]):
            yield PATHS, f"{counted(paths, 'path')} of three links between them"
        elif not len(shared) and (distance := scores[WALKS, "distance"]) <= _FAR:
            yield WALKS, f"{distance:.0f} links apart"
        own, other = self.labels[[i, j]]
        yield (
            BLOCKS,
            f"both in community {own}" if own == other else f"in communities {own} and {other}",
        )
        if (chance := scores.get((FACTORS, "probability"), 0)) >= 0.01:
            yield FACTORS, f"their overlapping communities give a link a chance of {chance:.0%}"
        if scores.get((DIRECTION, "link back")):
            yield DIRECTION, "there is a link the other way"
        yield from self._of_node_data(i, j)

    def _of_node_data(self, i: int, j: int) -> Iterator[tuple[str, str]]:
        for column, kind in self.attributes:
            own, other = column.iloc[i], column.iloc[j]
            if pd.isna(own) or pd.isna(other):
                continue
            if own == other:
                yield term_of(column.name), f"same {column.name} ({own})"
            elif kind != "categorical":
                yield term_of(column.name), f"{column.name} {own} and {other}"
        if self.features:
            weighted, names = self.features
            if (both := weighted[[i]].multiply(weighted[[j]]).tocoo()).nnz:
                shared = np.array([names[at] for at in both.col[np.argsort(-both.data)]], object)
                yield FEATURES, f"{counted(both.nnz, 'shared feature')} ({_listed(shared)})"


def _listed(names: np.ndarray) -> str:
    return ", ".join(map(str, names[:_NAMED])) + ", ..." * (len(names) > _NAMED)
