"""Read a network from files."""

from pathlib import Path

import pandas as pd

from pymc_sbm.networks.network import Network


def read_network(path: str | Path, nodes: str | Path | None = None) -> Network:
    """Read a CSV edge list, and a CSV node table whose first column is the id."""
    edges = pd.read_csv(path, dtype=str, keep_default_na=False)
    table = None if nodes is None else pd.read_csv(nodes, converters={0: str}, index_col=0)
    return Network.from_edges(edges, table)
