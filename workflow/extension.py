"""Chains of no given length go on until they agree, or until their budget of work is spent.

Each round doubles the iterations and the thinning, so the number of draws stays the same, and the
chains are as long as if they had been given this thinning from the start. But if they have only
now found modes to jump between, their earlier draws count as warm-up instead.
"""

import numpy as np

from pymc_sbm.diagnostics.convergence import may_yet_agree
from pymc_sbm.samplers.chain import BUDGET, Draws, Length


def can_double(chains: list[Draws], length: Length, rhat: float, n_nodes: int) -> bool:
    work = max(chain.work for chain in chains)
    possible = all(chain.sampler for chain in chains) and length.draws % 2 == 0
    return possible and may_yet_agree(rhat, n_nodes) and 2 * work <= BUDGET


def next_round(length: Length) -> Length:
    return length._replace(tune=0)


def extended(
    earlier: list[Draws], later: list[Draws], length: Length
) -> tuple[list[Draws], Length]:
    """The draws to keep of two rounds, and the length that describes them."""
    if any(after.can_jump > before.can_jump for before, after in zip(earlier, later)):
        return later, length._replace(tune=length.iterations)
    return list(map(_joined, earlier, later)), length._replace(thin=2 * length.thin)


def _joined(earlier: Draws, later: Draws) -> Draws:
    posterior, stats = (
        {name: np.concatenate([before[name][1::2], after[name][1::2]]) for name in before}
        for before, after in ((earlier.posterior, later.posterior), (earlier.stats, later.stats))
    )
    return later._replace(posterior=posterior, stats=stats)
