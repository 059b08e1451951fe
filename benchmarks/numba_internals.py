"""Does each use of Numba's private names pay? Time it against the public way."""

import os
import shutil
import subprocess
import sys
import tempfile
import timeit
from collections import namedtuple
from dataclasses import fields
from functools import partial
from pathlib import Path

from common import sbm

from pymc_sbm.models.kernels.compiling import kernel

ROOT = Path(__file__).parents[1]
PUBLIC_WAYS = {
    "linking": "from numba.core.compiler import Compiler\n"
    "InnerCompiler = KernelCompiler = Compiler",
    "generators": "from pymc_sbm.models.kernels.compiling import inline\n"
    "def address_of(rng): return rng\n@inline\ndef generator_at(rng): return rng",
}
FITS = """
import time, pymc_sbm as sbm
def seconds(draws):
    began = time.process_time()
    sbm.fit(sbm.mfm(sbm.examples.karate_club()), draws, 20, 1, 1, seed=1, progress=False)
    return time.process_time() - began
sbm.fit
print(f"the first fit takes {seconds(20):.0f} s, and 5,000 draws {seconds(5000):.2f}")
"""


def microseconds(call):
    call()
    return 1000 * min(timeit.repeat(call, number=1000, repeat=5))


@kernel
def read_records(target, state):
    return target.beta + state.count[0]


def as_tuple(record):
    names = [field.name for field in fields(record)]
    kind = globals()[name] = namedtuple(name := type(record).__name__, names)
    return kind(*(getattr(record, own) for own in names))


def records():
    """They have no public form with the same interface, so only a call is timed."""
    model = sbm.mfm(sbm.examples.karate_club())
    partition = sbm.CollapsedGibbs([model["z"]], model=model).partition
    ours = partition.target, partition.state
    tuples = tuple(map(as_tuple, ours))
    first, second = (microseconds(partial(read_records, *own)) for own in (ours, tuples))
    print(f"records: {first:.1f} microseconds a call, and {second:.1f} as named tuples", flush=True)


def fits(without):
    """Processor seconds on one core, in a copy of the package that has no cache."""
    with tempfile.TemporaryDirectory() as folder:
        package, skipped = Path(folder) / "pymc_sbm", shutil.ignore_patterns("__pycache__")
        shutil.copytree(ROOT / "workflow", package, ignore=skipped)
        for part in ("networks", "models", "samplers", "diagnostics"):
            shutil.copytree(ROOT / part, package / part, ignore=skipped)
        if without:
            (package / f"models/kernels/{without}.py").write_text(PUBLIC_WAYS[without])
        print(f"without {without}" if without else "as it ships", end=": ", flush=True)
        command = ["taskset", "-c", "0", sys.executable, "-W", "ignore", "-c", FITS]
        subprocess.run(command, env=os.environ | {"PYTHONPATH": folder}, check=True)


if __name__ == "__main__":
    records()
    for piece in (None, *PUBLIC_WAYS):
        fits(piece)
