"""Load or compile all kernels of the block sampler at once, so that forked workers inherit them."""

from functools import partial

import numpy as np

from pymc_sbm.samplers.blocks.kernels import gibbs, names, recount
from pymc_sbm.samplers.blocks.kernels.coarsening import nested_groups
from pymc_sbm.samplers.blocks.kernels.jumps import propose
from pymc_sbm.samplers.blocks.kernels.state import NO_TABLE
from pymc_sbm.samplers.blocks.moves.jumps import Jumps
from pymc_sbm.samplers.blocks.posterior.partition import Partition, Units
from pymc_sbm.samplers.blocks.search.louvain import modules
from pymc_sbm.samplers.blocks.search.workspace import Workspace, divide_greedily
from pymc_sbm.samplers.blocks.settings import SETTINGS
from pymc_sbm.samplers.first_run import compile_all


def warm_up(partition: Partition) -> None:
    """It must have read its parameters, and is left as it is."""
    rng, one = np.random.default_rng(0), partition.by_side(np.zeros(partition.n, np.int64))
    space = Workspace(partition, SETTINGS, rng)
    space.load(one)
    nothing, pair = Units.singles(np.arange(0)), (np.arange(3), np.array([1, 0], np.int32))
    jumps = Jumps([np.array([0, 0]), np.array([0, 1])], [np.full(2, np.inf)] * 2)
    # Kernels that call the same functions share an end, and small ones lie where the two ends meet.
    compile_all(
        recount.load,
        [
            lambda: space.split_merge(0, rng),
            lambda: space.redivide(0, rng),
            lambda: divide_greedily(space, 0, 0, rng),
            space.merge_gains,
            space.log_density,
            lambda: recount.rescore(space.target, space.state),
            lambda: propose(np.array([0, 0]), jumps.routes, 0, rng),
            *(partial(layer.warm_up, space.target, one) for layer in partition.reader.latent),
            lambda: modules(*pair, rng),
            lambda: nested_groups(*pair, 2, np.zeros(2, np.int32), rng),
            lambda: gibbs.full_conditional(space.target, space.state, 0),
            lambda: space.collapsed_sweep(nothing, rng),
            lambda: space.conditional_sweep(nothing, rng),
        ],
    )
    if partition.target.table != NO_TABLE:
        names.swap_names(partition.target, space.state, 0, rng)
