import os
import sys
import warnings
from pathlib import Path

import pytest
from paths import WAYS


def pytest_addoption(parser):
    parser.addoption("--share", default="0/1", help="1/3 runs the second of every three tests.")


def pytest_itemcollected(item):
    """The case that holds a sampler's path exact runs in `make test`, whatever its siblings do."""
    if item.nodeid.removeprefix("tests/samplers/") in {way.test for way in WAYS}:
        item.own_markers = [m for m in item.own_markers if m.name not in ("long", "exhaustive")]
        item.add_marker("slow")


@pytest.hookimpl(trylast=True)  # after -m has chosen
def pytest_collection_modifyitems(config, items):
    first, step = map(int, config.getoption("share").split("/"))
    items[:] = items[first::step]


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


@pytest.fixture
def command(tmp_path, monkeypatch, capsys):
    """Run the command line in this process, in a temporary folder, and return what it printed."""
    from pymc_sbm import cli

    monkeypatch.chdir(tmp_path)

    def run(*arguments, status=0):
        capsys.readouterr()
        monkeypatch.setattr(sys, "argv", ["pymc-sbm", *map(str, arguments)])
        with warnings.catch_warnings(), pytest.raises(SystemExit) as ended:
            cli.main()
        printed = capsys.readouterr()
        assert ended.value.code == status, printed.err
        return printed

    return run
