"""What we need of our libraries is declared, and kept in one place."""

import ast
import os
import re
import subprocess
import sys
import tomllib
from pathlib import Path

import numba
import numpy as np
import pytest
from packaging.requirements import Requirement
from packaging.version import Version

from pymc_sbm.models.graph.pymc_internals import begin_chain

ROOT = Path(__file__).parents[1]
FOLDERS = ["networks", "models", "samplers", "diagnostics", "workflow"]
SOURCES = [path for folder in FOLDERS for path in (ROOT / folder).rglob("*.py")]
# Those that come under another name, with another package, or as an extra.
PROVIDERS = {
    "lazy_loader": "lazy-loader",
    "sklearn": "scikit-learn",
    "arviz_stats": "arviz",
    "distributed": "dask",
}

WITHOUT_A_CACHE = """
import importlib, pkgutil
import numba.core.caching as caching
caching.CacheImpl._locator_classes = []  # what Numba finds when no folder can be written to
import numpy as np
import pymc_sbm as sbm
for package in (sbm.models, sbm.samplers, sbm.diagnostics):
    for module in pkgutil.walk_packages(package.__path__, package.__name__ + "."):
        importlib.import_module(module.name)
import arviz
from pymc_sbm.models.distributions.networks.poisson import poisson_score
from pymc_sbm.models.kernels.compiling import SCORE, compiled
from pymc_sbm.samplers.overlapping.kernels.variates import table_count
assert compiled(poisson_score, SCORE).address
print(table_count(1, 1.0, np.random.default_rng(1)), table_count.stats.cache_path)
"""


def imports():
    for path in SOURCES:
        for node in ast.walk(ast.parse(path.read_text())):
            if isinstance(node, ast.Import | ast.ImportFrom):
                prefix = f"{node.module}." if isinstance(node, ast.ImportFrom) else ""
                yield from ((path, prefix + alias.name) for alias in node.names)


def test_every_library_that_we_import_is_declared():
    project = tomllib.loads((ROOT / "pyproject.toml").read_text())["project"]
    extras = project["optional-dependencies"]
    wanted = project["dependencies"] + extras["dask"] + extras["parquet"]
    declared = {re.match(r"[\w-]+", line)[0] for line in wanted}
    used = {name.split(".")[0] for _, name in imports()} - sys.stdlib_module_names - {"pymc_sbm"}
    assert {PROVIDERS.get(name, name) for name in used} <= declared


def test_private_names_are_imported_in_one_file_for_each_library():
    private = [
        (path.name, name)
        for path, name in imports()
        if re.match(r"(pymc|pytensor|arviz\w*|numba)\b.*\._[a-z]", name)
        and not path.stem.endswith("_internals")
    ]
    assert private == []


def test_numba_is_held_to_the_versions_whose_private_names_we_know():
    """Raise the bound only after the tests have passed under the new version."""
    wanted = tomllib.loads((ROOT / "pyproject.toml").read_text())["project"]["dependencies"]
    (allowed,) = (own.specifier for own in map(Requirement, wanted) if own.name == "numba")
    newest = Version(numba.__version__)
    assert newest in allowed and f"{newest.major}.{newest.minor + 20}" not in allowed


def test_a_chain_begins_under_a_pymc_without_setup_chain():
    class Step:
        def set_rng(self, rng):
            self.rng = rng

    step, rng = Step(), np.random.default_rng(1)
    begin_chain(step, rng, 1, 1)
    assert step.rng is rng


@pytest.mark.long
def test_kernels_compile_with_no_cache_and_no_home(tmp_path):
    (tmp_path / "file").touch()
    settings = ("PYTENSOR", "XDG_", "NUMBA_CACHE")
    environment = {k: v for k, v in os.environ.items() if not k.startswith(settings)}
    environment["HOME"] = str(tmp_path / "file" / "home")  # not even root can make this
    command = [sys.executable, "-c", WITHOUT_A_CACHE]
    assert subprocess.check_output(command, env=environment, text=True) == "1 None\n"
