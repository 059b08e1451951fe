"""Does each piece of hand-written LLVM pay? Time a sweep with it, and with a plain loop instead.

Each is compiled afresh in a process of its own.
"""

import json
import math
import os
import subprocess
import sys
import tempfile
import time

import numpy as np
from common import public, sbm

from pymc_sbm.models.kernels.compiling import inline
from pymc_sbm.samplers.blocks.kernels import conditional
from pymc_sbm.samplers.kernels import lanes


@inline
def add_rows(out, scale, factors, rows, count, length):
    for index in range(count):
        if factors[index]:
            lanes.add_row(out, scale * factors[index], lanes.pointer(rows, index * length), length)


@inline
def choose_in_row(weights, sums, length, usual, rng):
    best, total = -math.inf, 0.0
    for k in range(length):
        best = max(best, weights[k])
    for k in range(length):
        weights[k] = math.exp(weights[k] - best) if weights[k] > best - 36 else 0.0
        total += weights[k]
    threshold = rng.random() * total - weights[usual]
    weights[usual] = 0.0
    for k in range(length if threshold >= 0 else 0):
        threshold -= weights[k]
        if threshold < 0:
            return k
    return usual


def sweep(covariates):
    """Of cora's nodes, given drawn parameters, in 30 communities."""
    net, rng = public("cora"), np.random.default_rng(0)
    names = [f"x{column}" for column in range(covariates)]
    net.nodes[names] = rng.normal(size=(net.n_nodes, covariates))
    model = sbm.bcdc(net, names, sigma=1, tau=1) if covariates else sbm.mfm(net)
    partition = sbm.CollapsedGibbs([model["z"]], model=model).partition
    partition.read(model.initial_point())
    partition.load(rng.integers(30, size=net.n_nodes))
    return lambda: partition.conditional_sweep(partition.everyone, rng)


PIECES = {"choose_in_row": 0, "add_rows": 50}  # with the covariates that call on each


def milliseconds(piece, plain):
    if plain:
        setattr(conditional, piece, globals()[piece])
    step, times = sweep(PIECES[piece]), []
    for _ in range(300):
        began = time.process_time()
        step()
        times.append(time.process_time() - began)
    return 1000 * np.median(times[100:])


def in_a_process(piece, plain):
    """A plain loop needs an empty cache, which would otherwise hold the kernel as it ships."""
    with tempfile.TemporaryDirectory() as cache:
        env = os.environ | {"NUMBA_CACHE_DIR": cache} if plain else None
        command = [sys.executable, __file__, "--time", piece, json.dumps(plain)]
        return float(subprocess.run(command, env=env, stdout=subprocess.PIPE, check=True).stdout)


if __name__ == "__main__":
    if sys.argv[1:2] == ["--time"]:
        print(milliseconds(sys.argv[2], json.loads(sys.argv[3])))
    else:
        for piece in sys.argv[1:] or PIECES:
            ours, plain = in_a_process(piece, False), in_a_process(piece, True)
            print(f"{piece}: {ours:.3g} ms, and {plain:.3g} with a plain loop", flush=True)
