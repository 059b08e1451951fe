"""The ways to make a `Network` of what is in memory."""

from __future__ import annotations

from typing import Any, Self

import pandas as pd

from pymc_sbm.networks import convert
from pymc_sbm.networks.sides import with_sides
from pymc_sbm.networks.tidy import Listing, tidy


class Constructors:
    @classmethod
    def from_listing(
        cls,
        listing: Listing,
        nodes: pd.DataFrame | None,
        directed: bool | None,
        two_mode: bool | None = False,
        column_nodes: pd.DataFrame | None = None,
    ) -> Self:
        """Reduce edges as some source listed them. Every other constructor ends here.

        Parameters
        ----------
        listing : Listing
            What a reader found.
        nodes, directed, two_mode, column_nodes
            As in `from_edges`.

        Returns
        -------
        Network
            Its ``notes`` say what was done to the input.
        """
        listing = with_sides(listing, (nodes, column_nodes), two_mode, bool(directed))
        return cls(**tidy(listing, None if listing.n_rows else nodes, bool(directed)))

    @classmethod
    def from_edges(
        cls,
        edges: Any,
        nodes: pd.DataFrame | None = None,
        *,
        directed: bool | None = None,
        weights: bool | str | None = None,
        source: str | int | None = None,
        target: str | int | None = None,
        two_mode: bool | None = None,
        column_nodes: pd.DataFrame | None = None,
    ) -> Self:
        """Make a network from a list of edges.

        Parameters
        ----------
        edges : list of pairs, or DataFrame
            The ids of each edge's two ends.
        nodes : DataFrame, optional
            Node attributes, indexed by id.
        directed : bool, optional
            Keep the direction of edges. By default it is dropped.
        weights : bool or str, optional
            True, or the name of their column, keeps weights, and False ignores them. By default
            they are dropped, unless nearly every pair has one.
        source, target : str or int, optional
            The columns that hold the edges' ends: names, or positions from 1.
        two_mode : bool, optional
            Whether sources and targets are two kinds of node.
        column_nodes : DataFrame, optional
            Attributes of the second kind. `nodes` then describes the first.

        Returns
        -------
        Network
            Its ``notes`` say what was done to the input.
        """
        listing = convert.list_edges(edges, weights, source, target, two_mode)
        return cls.from_listing(listing, nodes, directed, two_mode, column_nodes)

    @classmethod
    def from_adjacency(
        cls,
        matrix: Any,
        nodes: pd.DataFrame | None = None,
        *,
        directed: bool | None = None,
        weights: bool | None = None,
    ) -> Self:
        """Make a network from a square matrix with a row and a column for each node.

        Parameters
        ----------
        matrix : array, DataFrame or SciPy sparse matrix
            0 is no link, and NaN an unobserved pair.
        nodes : DataFrame, optional
            Node attributes, indexed by id. A matrix without names takes its ids from here, row by
            row, or else counts from 0.
        directed : bool, optional
            Keep the direction of edges. By default it is dropped.
        weights : bool, optional
            True keeps the entries as weights, and False ignores their size. By default they are
            dropped, unless nearly every pair has one.

        Returns
        -------
        Network
            Its ``notes`` say what was done to the input.
        """
        return cls.from_listing(convert.list_matrix(matrix, nodes, weights), nodes, directed)

    @classmethod
    def from_biadjacency(
        cls,
        matrix: Any,
        nodes: pd.DataFrame | None = None,
        *,
        column_nodes: pd.DataFrame | None = None,
        weights: bool | None = None,
    ) -> Self:
        """Make a two-mode network from a matrix whose rows and columns are two kinds of node.

        The ids are the rows, then the columns. A side without names takes them from its table, row
        by row, or else its nodes' positions in the network are their ids.

        Parameters
        ----------
        matrix : array, DataFrame or SciPy sparse matrix
            0 is no link, and NaN an unobserved pair.
        nodes : DataFrame, optional
            Attributes of the rows, or of all nodes.
        column_nodes : DataFrame, optional
            Attributes of the columns.
        weights : bool, optional
            True keeps the entries as weights, and False ignores their size. By default they are
            dropped, unless nearly every pair has one.

        Returns
        -------
        Network
            Its ``notes`` say what was done to the input.

        Examples
        --------
        >>> from pymc_sbm import Network
        >>> Network.from_biadjacency([[1, 0, 1], [0, 1, 0]]).edges.tolist()
        [[0, 2], [0, 4], [1, 3]]
        """
        listing, column_nodes = convert.list_biadjacency(matrix, nodes, column_nodes, weights)
        return cls.from_listing(listing, nodes, False, True, column_nodes)

    @classmethod
    def from_networkx(
        cls,
        graph: Any,
        *,
        directed: bool | None = None,
        weights: bool | str | None = None,
        two_mode: bool | None = None,
    ) -> Self:
        """Make a network from a NetworkX graph, with its node attributes.

        Parameters
        ----------
        graph : networkx.Graph
            Of any kind. Its nodes are the ids.
        directed : bool, optional
            Keep the direction of edges. By default it is dropped.
        weights : bool or str, optional
            True, or the name of their edge attribute, keeps weights, and False ignores them. By
            default they are dropped, unless nearly every pair has one.
        two_mode : bool, optional
            Whether there are two kinds of node. By default, only if the nodes have the attribute
            ``bipartite``.

        Returns
        -------
        Network
            Its ``notes`` say what was done to the input.
        """
        return cls.from_listing(convert.list_networkx(graph, weights), None, directed, two_mode)

    @classmethod
    def from_igraph(
        cls,
        graph: Any,
        *,
        directed: bool | None = None,
        weights: bool | str | None = None,
        two_mode: bool | None = None,
    ) -> Self:
        """Make a network from an igraph graph, with its node attributes.

        Parameters
        ----------
        graph : igraph.Graph
            The vertices' ``name`` gives the ids.
        directed : bool, optional
            Keep the direction of edges. By default it is dropped.
        weights : bool or str, optional
            True, or the name of their edge attribute, keeps weights, and False ignores them. By
            default they are dropped, unless nearly every pair has one.
        two_mode : bool, optional
            Whether there are two kinds of node. By default, only if the nodes have the attribute
            ``type``.

        Returns
        -------
        Network
            Its ``notes`` say what was done to the input.
        """
        return cls.from_listing(convert.list_igraph(graph, weights), None, directed, two_mode)
