"""Greedy counterparts of the split-merge moves."""

import math

import numpy as np

from pymc_sbm.models.kernels.compiling import kernel
from pymc_sbm.models.kernels.generators import generator_at
from pymc_sbm.samplers.blocks.kernels.density import merge_gain
from pymc_sbm.samplers.blocks.kernels.division import (
    CURRENT,
    DRAW,
    allocate,
    begin_redivision,
    begin_split,
    restore,
    undivide,
)
from pymc_sbm.samplers.blocks.kernels.state import State, Target, is_full
from pymc_sbm.samplers.kernels.choice import below


@kernel
def divide_greedily(
    target: Target, state: State, splits: int, redivisions: int, scans: int, rng_address: int
) -> None:
    """Try so many of each, and keep those that raise the density. A split is also kept if it stands
    for enough others, which 1 / q estimates. Half are refined by `scans` scans."""
    rng = generator_at(rng_address)
    for attempt in range(splits + redivisions):
        is_split, before = attempt < splits, 0.0
        if is_split:
            a, b = below(state.count[0], rng), state.count[0]
            size = 0 if is_full(state) else begin_split(target, state, a, rng)
        else:
            size, a, b = begin_redivision(target, state, rng)
            before = merge_gain(target, state, a, b) if size else 0.0
        if size:
            log_q = allocate(target, state, size, a, b, scans * below(2, rng), DRAW, rng)
            gain = before - merge_gain(target, state, a, b)
            if is_split and gain < min(0.0, log_q + math.log(state.count[0])):
                undivide(target, state, size, a, b)
            elif not is_split and gain < 0:
                restore(target, state, size, CURRENT)


@kernel
def merge_gains(target: Target, state: State, gains: np.ndarray) -> None:
    """Fill the upper triangle of `gains` with `merge_gain`."""
    for a in range(state.count[0]):
        for b in range(a + 1, state.count[0]):
            gains[a, b] = merge_gain(target, state, a, b)
