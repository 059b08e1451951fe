"""Time read_network on a million edges: python benchmarks/reading.py"""

import gzip
import tempfile
import time
from pathlib import Path

import numpy as np

from pymc_sbm.networks import read_network

N_NODES, N_EDGES = 100_000, 1_000_000
MARKET = f"%%MatrixMarket matrix coordinate pattern general\n{N_NODES} {N_NODES} {N_EDGES}\n"
LAYOUTS = {
    "names.csv": ("source,target\n", "user{0},user{1}\n"),
    "names.csv.gz": ("source,target\n", "user{0},user{1}\n"),
    "weighted.csv": ("source,target,weight\n", "user{0},user{1},{2:.4f}\n"),
    "snap.txt": ("# FromNodeId\tToNodeId\n", "{0}\t{1}\n"),
    "matrix.mtx": (MARKET, "{0} {1}\n"),
    "pajek.net": (f"*Vertices {N_NODES}\n*Edges\n", "{0} {1}\n"),
}


def seconds_to_read(path: Path) -> float:
    """Processor time, which other work on the machine disturbs less than clock time."""
    start = time.process_time()
    read_network(path)
    return time.process_time() - start


def main() -> None:
    rng = np.random.default_rng(0)
    columns = [*rng.integers(1, N_NODES + 1, (2, N_EDGES)), 1 + rng.random(N_EDGES)]
    with tempfile.TemporaryDirectory() as folder:
        for name, (head, row) in LAYOUTS.items():
            data = (head + "".join(map(row.format, *columns))).encode()
            path = Path(folder, name)
            path.write_bytes(gzip.compress(data, 1) if name.endswith(".gz") else data)
            print(f"{name:14} {min(seconds_to_read(path) for _ in range(2)):.1f} s")


if __name__ == "__main__":
    main()
