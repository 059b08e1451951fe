"""A sparse network with ids, node attributes and unobserved pairs."""

from __future__ import annotations

import hashlib
import html
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd
from scipy import sparse

from pymc_sbm.networks import convert, pair_tables
from pymc_sbm.networks.constructors import Constructors
from pymc_sbm.networks.errors import InputError, counted, examples, require_choice
from pymc_sbm.networks.objects import converted
from pymc_sbm.networks.pairs import count_pairs, pair_keys, pairs_of, ranked_pairs, require_listable
from pymc_sbm.networks.sides import PREFIXES
from pymc_sbm.networks.text import printable
from pymc_sbm.networks.tidy import NEARLY_ALL, id_index

SIDE_NAMES = np.array(["row", "column"])


@dataclass(frozen=True, eq=False, repr=False)
class Network(Constructors):
    """A network without loops or repeated edges. Memory is linear in its size.

    Make one with `read_network` or a ``from_*`` method. A node has an id, which is its name, and a
    position, which is its place in `ids` counted from 0.

    Attributes
    ----------
    nodes : DataFrame
        Node attributes, indexed by id.
    edges : int array, shape (n_edges, 2)
        Positions of each edge's ends, sorted. Undirected edges have the lower position first.
    unobserved : int array, shape (n_unobserved, 2)
        Positions of pairs that may or may not be linked. Models leave them out.
    weights : float array or None
        One for each edge.
    directed : bool
        Whether an edge goes from its first end to its second.
    notes : tuple of str
        What was done to the input.
    n_rows : int
        In a two-mode network, the size of the first side, whose nodes come first. Otherwise 0.

    Examples
    --------
    >>> Network.from_edges([("a", "b"), ("b", "c")]).n_edges
    2
    """

    nodes: pd.DataFrame
    edges: np.ndarray
    unobserved: np.ndarray
    weights: np.ndarray | None = None
    directed: bool = False
    notes: tuple[str, ...] = ()
    n_rows: int = 0

    @property
    def ids(self) -> pd.Index:
        """The nodes' ids, in the order that models and results use."""
        return self.nodes.index

    @property
    def n_nodes(self) -> int:
        """The number of nodes."""
        return len(self.nodes)

    @property
    def n_edges(self) -> int:
        """The number of edges."""
        return len(self.edges)

    @property
    def two_mode(self) -> bool:
        """Whether there are two sides, and pairs only across them."""
        return self.n_rows > 0

    @property
    def sides(self) -> np.ndarray:
        """1 for each node of a two-mode network's second side, and otherwise 0."""
        return (np.arange(self.n_nodes) >= (self.n_rows or self.n_nodes)).astype(np.int64)

    @property
    def n_pairs(self) -> int:
        """The number of observed pairs, linked or not."""
        return count_pairs(self.n_nodes, self.directed, self.n_rows) - len(self.unobserved)

    @property
    def degrees(self) -> np.ndarray:
        """Edges at each node, in and out together."""
        return np.bincount(self.edges.ravel(), minlength=self.n_nodes)

    @property
    def observed_pairs(self) -> np.ndarray:
        """Observed pairs at each node: the most that its degree could be."""
        n, rows = self.n_nodes, self.n_rows
        pairs = np.where(self.sides, rows, n - rows) if rows else (n - 1) * (1 + self.directed)
        return pairs - np.bincount(self.unobserved.ravel(), minlength=n)

    def are_pairs(self, first: np.ndarray, second: np.ndarray) -> np.ndarray:
        """Tell which nodes could be linked: no node with itself, and none within a side.

        Parameters
        ----------
        first, second : array of int
            Positions of nodes.

        Returns
        -------
        ndarray of bool
            One answer for each two.
        """
        return (first < self.n_rows) != (second < self.n_rows) if self.two_mode else first != second

    def adjacency(self) -> sparse.csr_array:
        """The matrix of who is linked with whom, in either direction.

        Returns
        -------
        scipy.sparse.csr_array
            Symmetric, of 0 and 1, in the order of `ids`.
        """
        rows, columns = np.concatenate([self.edges, self.edges[:, ::-1]]).T.astype(np.int32)
        matrix = sparse.csr_array((np.ones(len(rows)), (rows, columns)), (self.n_nodes,) * 2)
        matrix.data[:] = 1
        return matrix

    def dyads(self) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """List every observed pair, for a likelihood of your own. The limit is 5,000,000 pairs.

        Returns
        -------
        i, j, y : ndarray
            The positions of each pair's two nodes, and its weight: 0 for no link, and 1 for a link
            without a weight. Whole weights are integers. Without direction, each pair comes once.

        Examples
        --------
        >>> np.array(Network.from_edges([("a", "b"), ("b", "c")]).dyads()).tolist()
        [[0, 0, 1], [1, 2, 2], [1, 0, 1]]
        """
        form = self.n_nodes, self.directed, self.n_rows
        require_listable(count_pairs(*form))
        keys = np.sort(self.keys(ranked_pairs(np.arange(count_pairs(*form)), *form)))
        keys = keys[~np.isin(keys, self.keys(self.unobserved))]
        weights = np.ones(self.n_edges) if self.weights is None else self.weights
        are_whole = ((weights % 1 == 0) & (np.abs(weights) < 2**53)).all()
        values = np.zeros(len(keys), np.int64 if are_whole else float)
        values[np.searchsorted(keys, self.keys(self.edges))] = weights
        first, second = np.divmod(keys, self.n_nodes)
        return first, second, values

    def column(self, name: str) -> pd.Series:
        """Look up one node attribute.

        Parameters
        ----------
        name : str
            A column of `nodes`. Any other is refused with a list of those.

        Returns
        -------
        Series
            Its values, by id.
        """
        if self.nodes.columns.empty:
            raise InputError(
                f"There is no node attribute {name!r}: this network has no attributes. "
                "Give a node table with nodes= (--nodes)."
            )
        require_choice("node attribute", name, self.nodes.columns)
        return self.nodes[name]

    def positions(self, pairs: Any) -> np.ndarray:
        """Turn pairs of ids into pairs of positions.

        Parameters
        ----------
        pairs : list of pairs, or DataFrame
            Pairs of node ids.

        Returns
        -------
        ndarray, shape (pairs, 2)
            With two modes, the first side comes first.
        """
        ends = convert.pair_ends(pairs)
        if self.two_mode:
            return self._across(ends)
        found = np.column_stack([self.locate(end) for end in ends])
        loops = found[:, 0] == found[:, 1]
        if loops.any():
            raise InputError(
                f"A node is paired with itself: {examples(self.ids[found[loops, 0]])}. "
                "The models have no loops, so remove those pairs."
            )
        return found

    def _across(self, ends: list[pd.Index]) -> np.ndarray:
        if str(self.ids[0]).startswith(PREFIXES[0]):  # a bare name goes by its place in the pair
            ends = [
                id_index(
                    n if known else f"{prefix}{n}" for n, known in zip(end, end.isin(self.ids))
                )
                for prefix, end in zip(PREFIXES, ends)
            ]
        found = np.sort(np.column_stack([self.locate(end) for end in ends]), axis=1)
        within = (found[:, 0] >= self.n_rows) | (found[:, 1] < self.n_rows)
        if within.any():
            raise InputError(
                f"The nodes {examples(self.ids[found[within][0]])} are on the same side of this "
                "two-mode network, so they are no pair. Give one node from each side."
            )
        return found

    def locate(self, ids: Any) -> np.ndarray:
        """Turn ids into positions.

        Parameters
        ----------
        ids : sequence
            Ids of nodes. Unknown ones are refused.

        Returns
        -------
        ndarray of int
            The place of each in the network's own ids.
        """
        ids = id_index(ids)
        found = self.ids.get_indexer(ids)
        if (found < 0).any():
            raise InputError(
                f"These ids are not in the network: {examples(ids[found < 0].unique())}. "
                f"Use ids as it has them, such as {examples(self.ids, 3)}."
            )
        return found

    def keys(self, pairs: np.ndarray) -> np.ndarray:
        """Number pairs of nodes, so that sets of them can be compared.

        Parameters
        ----------
        pairs : int array, shape (pairs, 2)
            Positions of nodes.

        Returns
        -------
        ndarray of int
            One for each pair. Both orders agree unless the network is directed.
        """
        return pair_keys(pairs, self.n_nodes, self.directed)

    def hide(self, pairs: Iterable[Sequence[Any]] | pd.DataFrame) -> Network:
        """Mark pairs as unobserved: you do not know whether they are linked.

        Parameters
        ----------
        pairs : list of pairs, or DataFrame
            Pairs of node ids.

        Returns
        -------
        Network
            A copy, in which models take these pairs neither as links nor as non-links.
        """
        hidden = np.union1d(self.keys(self.unobserved), self.keys(self.positions(pairs)))
        kept = ~np.isin(self.keys(self.edges), hidden)
        added = len(hidden) - len(self.unobserved)
        return replace(
            self,
            edges=self.edges[kept],
            weights=None if self.weights is None else self.weights[kept],
            unobserved=pairs_of(hidden, self.n_nodes),
            notes=(*self.notes, f"{counted(added, 'pair')} marked as unobserved"),
        )

    def without_weights(self) -> Network:
        """The same links, as if they had been read with ``weights=False``.

        Returns
        -------
        Network
            A copy, or this one if it has no weights.
        """
        return self if self.weights is None else replace(self, weights=None)

    def pair_table(
        self,
        same: str | Sequence[str] | None = None,
        difference: str | Sequence[str] | None = None,
        distance: Sequence[str] | None = None,
    ) -> Any:
        """Compare the attributes of every pair of nodes, for ``pair_covariates=``.

        Parameters
        ----------
        same : list of str, optional
            For each attribute, a column such as ``same_office``: 1 if the two share its value.
        difference : list of str, optional
            For each numeric attribute, a column such as ``diff_age``: the absolute difference.
        distance : (str, str), optional
            The attributes that hold latitude and longitude, in degrees. The column ``distance``
            is along the Earth's surface, in thousands of kilometres.

        Returns
        -------
        pandas.DataFrame
            ``source``, ``target`` and those columns, with a row for each pair. Beyond 5,000 nodes
            only `same` is allowed, and the result is a compact stand-in for the table.

        Examples
        --------
        >>> nodes = pd.DataFrame({"age": [30, 34, 50]}, index=list("abc"))
        >>> Network.from_edges([("a", "b")], nodes).pair_table(difference="age").diff_age.tolist()
        [4.0, 20.0, 16.0]
        """
        return pair_tables.pair_table(self, same, difference, distance)

    def fingerprint(self) -> str:
        """A digest that tells whether two networks are the same.

        Returns
        -------
        str
            Equal for networks with the same observations in the same node order.
        """
        digest = hashlib.sha256(repr((self.directed, [str(i) for i in self.ids])).encode())
        for part in (self.edges, self.unobserved, self.weights):
            digest.update(b"|" if part is None else b"|" + part.astype(np.float64).tobytes())
        if self.two_mode:
            digest.update(b"|rows %d" % self.n_rows)
        return digest.hexdigest()

    def __repr__(self) -> str:
        kind = ("directed " if self.directed else "") + (
            "" if self.weights is None else "weighted "
        )
        parts = [counted(self.n_nodes, "node"), counted(self.n_edges, kind + "edge")]
        if self.two_mode:
            parts[0] += f" in two modes ({self.n_rows:,} and {self.n_nodes - self.n_rows:,})"
        if len(self.unobserved):
            parts.append(counted(len(self.unobserved), "unobserved pair"))
        if len(self.nodes.columns):
            parts.append(f"attributes {examples(self.nodes.columns, 8)}")
        return "\n  ".join([f"Network: {', '.join(parts)}", *map(printable, self.notes)])

    def _repr_html_(self) -> str:
        table = self.nodes.to_html(max_rows=6, max_cols=10) if len(self.nodes.columns) else ""
        text = f"<pre>{html.escape(repr(self))}</pre>"
        return f'<div class="tex2jax_ignore mathjax_ignore">{text}{table}</div>'


def require_one_mode(network: Network, what: str) -> None:
    if require_network(network).two_mode:
        raise InputError(
            f"{what} cannot model a two-mode network, in which nodes of one side are no pair. "
            "Use a block model: irm, mfm, finite or bcdc."
        )


def is_nearly_complete(network: Network) -> bool:
    return network.n_edges >= NEARLY_ALL * network.n_pairs


def has_uneven_degrees(degrees: np.ndarray) -> bool:
    """Whether degrees vary three times as much as chance would make them."""
    return bool(degrees.var() > 3 * degrees.mean())


def require_network(value: Any, weights: bool | None = None) -> Network:
    """A Network as it is, or one made of another library's object in the default way."""
    return value if isinstance(value, Network) else converted(Network, value, weights)
