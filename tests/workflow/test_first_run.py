"""A first run, which compiles, says so once and gives the draws that later runs give."""

import os
import subprocess
import sys

import pytest

from pymc_sbm.samplers.first_run import NOTICE

SCRIPT = """
import sys
import pymc_sbm as sbm
net = sbm.simulate.calf_design(60, 2, seed=1)
fit = sbm.fit({model}, 20, 20, 2, seed=1)
print({{name: values.values.tolist() for name, values in fit.idata.posterior.items()}})
print(fit.idata.sample_stats["network_logp"].values.tolist())
"""


def run(script, **environment):
    command = [sys.executable, "-c", script]
    return subprocess.run(
        command, env=os.environ | environment, capture_output=True, text=True, check=True
    )


@pytest.mark.exhaustive
@pytest.mark.parametrize("model", ["sbm.bcdc(net, ['x1'])", "sbm.calf(net, 2, ['x1', 'x2'])"])
def test_the_first_run_is_like_later_ones(model, tmp_path):
    first, later = (run(SCRIPT.format(model=model), NUMBA_CACHE_DIR=str(tmp_path)) for _ in "12")
    assert first.stdout == later.stdout and "Traceback" not in first.stderr
    assert first.stderr.count(NOTICE) == 1 and NOTICE not in later.stderr


@pytest.mark.long
@pytest.mark.parametrize("options", ["", "degree_corrected=True"])
def test_workers_have_nothing_left_to_load(options):
    """All that a chain runs, with its search and its jumps, was loaded before they were forked."""
    run(
        """
import gc
import numba
import numpy as np
import pymc_sbm as sbm
from pymc_sbm.samplers.chain import Length, Sampler, run_chain

def loaded():
    kernels = [x for x in gc.get_objects() if type(x) is numba.core.registry.CPUDispatcher]
    return {(x.__name__, own) for x in kernels for own in x.signatures}

model = sbm.mfm(sbm.examples.karate_club(), OPTIONS)
pickled = Sampler(model, "auto", None, "nuts", np.random.default_rng(1)).pickled()
before = loaded()
assert run_chain(pickled, 0, [1], Length(700, 10, 1)).can_jump
assert loaded() == before, loaded() - before
""".replace("OPTIONS", options)
    )
