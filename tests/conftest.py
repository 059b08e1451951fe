import os
from pathlib import Path

import pytest


@pytest.fixture(scope="session")
def shared():
    """The folder of public networks, which the project may not redistribute."""
    folder = Path(os.environ.get("PYMC_SBM_SHARED", "/nonexistent"))
    if not (folder / "data").is_dir():
        pytest.skip("needs the public networks: set PYMC_SBM_SHARED (see docs/benchmarks.md)")
    return folder.resolve()


@pytest.fixture(scope="session")
def data(shared):
    from pymc_sbm import read_network

    return lambda name: read_network(
        shared / "data" / name / "edges.csv", shared / "data" / name / "nodes.csv"
    )
