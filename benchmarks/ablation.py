"""Turn off each heuristic of the block sampler in turn. Name some as arguments to run only those.

A row has the change in the chains' mean log density, on each network, and in processor time.
"""

import sys
import time
from dataclasses import replace

import numpy as np
from common import fit, public

import pymc_sbm as sbm
from pymc_sbm.samplers.blocks.settings import SETTINGS

CHAINS = 4
GROUPS = {"degree_corrected": True, "assortative": True, "edge_prior": (8, 0.8)}
CASES = {
    "caltech": {},
    "email": {},
    "openflights": {},
    "cora": GROUPS,
    "yeast_function": {"degree_corrected": True},
}


def _without(name):
    return {"perturbations": tuple(way for way in SETTINGS.perturbations if way != name)}


CHANGES = {
    "local_search": {"work_range": (0, 0)},
    "louvain": {"louvain": False},
    "crossover": {"crossover": False},
    **{name: _without(name) for name in dict.fromkeys(SETTINGS.perturbations)},
    "sparse": {"sparse_degree": -1},
    "cold": {"cold_entropy": 0.0, "underrated": np.inf},
    "rough_guess": {"rough_guess": False},
    "slack": {"slack": 0.0},
}


def measured(change, seed=1):
    """The mean log density on each network, and the seconds in all."""
    sbm.CollapsedGibbs.settings = replace(SETTINGS, **change)
    densities, began = [], time.process_time()
    for name, options in CASES.items():
        net = public(name)
        if options:  # as the search sees it, and without the noise of latent counts
            net = replace(net, weights=np.ones(net.n_edges))
        model = sbm.mfm(net, **options)
        result = fit(model, seed, chains=CHAINS, tune=60, draws=60, cores=1)
        densities.append(float(result.idata.sample_stats["partition_logp"].mean()))
    return np.array(densities), time.process_time() - began


if __name__ == "__main__":
    for options in ({}, GROUPS):
        fit(sbm.mfm(sbm.examples.karate_club(), **options), 0, draws=5, cores=1)
    runs = [measured({}, seed) for seed in (1, 2, 3)]
    usual, seconds = (np.mean(column, axis=0) for column in zip(*runs))
    print("usual", dict(zip(CASES, usual.round().tolist())), f"{seconds:.0f} s")
    print("sd of a run", np.std([own for own, _ in runs], axis=0, ddof=1).round(), flush=True)
    for name in sys.argv[1:] or CHANGES:
        densities, spent = measured(CHANGES[name])
        print(name, (densities - usual).round(), f"{spent / seconds - 1:+.0%}", flush=True)
