"""Speed of the block models, against stock PyMC and graph-tool. Run it on an idle machine."""

import os
import resource
import subprocess
import sys
import tempfile
from pathlib import Path
from time import perf_counter

import numpy as np
import pymc as pm
from common import fit, graph_tool, run, timed

import pymc_sbm as sbm
from pymc_sbm.diagnostics import nmi


def seconds_a_draw(model, draws, tune=200, **options):
    """From the times at which pm.sample hands over its draws, so compilation is left out."""
    times = []
    options |= {"chains": 1, "random_seed": 1, "progressbar": False, "model": model}
    pm.sample(
        draws,
        tune=tune,
        callback=lambda **_: times.append(perf_counter()),
        compute_convergence_checks=False,
        **options,
    )
    return (times[-1] - times[tune]) / (draws - 1)


def stock():
    net = sbm.simulate.block_model([134, 133, 133], 0.05 + 0.1 * np.eye(3), seed=1)
    ours = seconds_a_draw(sbm.finite(net, 3), 2000)
    with pm.Model() as model:
        z = pm.Categorical("z", pm.Dirichlet("shares", np.ones(3)), shape=400)
        eta = pm.Beta("eta", 1, 1, shape=(3, 3))
        i, j = np.triu_indices(400, 1)
        p = eta[pm.math.minimum(z[i], z[j]), pm.math.maximum(z[i], z[j])]
        pm.Bernoulli("edges", p, observed=net.adjacency().toarray()[i, j])
        step = pm.CategoricalGibbsMetropolis([z])
    point, _ = step.step(model.initial_point())
    theirs = timed(lambda: [step.step(point) for _ in range(10)])[0] / 10
    print(
        f"finite SBM: {ours * 1e3:.2f} ms; stock label step {theirs * 1e3:.0f} ms; "
        f"{theirs / ours:.0f}x"
    )


def sparse():
    net = sbm.simulate.bcdc_sparse(seed=1)
    for name, options in (
        ("fixed scales", {"sigma": 1, "tau": 1, "standardize": False}),
        ("default", {}),
    ):
        ours = seconds_a_draw(sbm.bcdc(net, list(net.nodes)[1:], **options), 3000, 500)
        print(f"sparse design, {name}: {ours * 1e3:.2f} ms")


def edits():
    net = sbm.simulate.block_model([40] * 3, 0.05 + 0.25 * np.eye(3), seed=1)
    rng, truth = np.random.default_rng(1), net.nodes["truth"].to_numpy()
    x = np.column_stack([np.ones(120), rng.normal(truth)])
    with pm.Model() as outcome:
        z = sbm.DirichletMultinomial("z", 3, n=120)
        pm.Normal("y", pm.Normal("mu", 0, 5, shape=3)[z], 1, observed=rng.normal(3 * truth))
        sbm.BlockBernoulli("edges", z, observed=net)
    with pm.Model() as membership:
        shares = pm.math.softmax(x @ pm.Normal("w", shape=(2, 3)), axis=1)
        sbm.BlockBernoulli("edges", pm.Categorical("z", shares), observed=net)
    with pm.Model() as logit:
        z, beta = sbm.DirichletMultinomial("z", 3, n=120), pm.Normal("beta", -1, 2, shape=(3, 3))
        sbm.BlockLogit("edges", z, beta, np.ones((120, 120)), observed=net)
    base = seconds_a_draw(sbm.finite(net, 3), 2000)
    print(f"finite: {base * 1e3:.2f} ms")
    for name, model in {"mu[z]": outcome, "Categorical": membership, "BlockLogit": logit}.items():
        whole = seconds_a_draw(model, 600, 300, initvals={"z": truth})
        nuts = seconds_a_draw(pm.do(model, {"z": truth}), 600, 300)
        print(f"{name}: {whole * 1e3:.2f} ms, {whole / base:.0f}x; NUTS alone {nuts * 1e3:.2f} ms")


def demo():
    """The first run has an empty cache of compiled code."""
    program = Path(sys.executable).with_name("pymc-sbm")
    with tempfile.TemporaryDirectory() as cache:
        options = {"env": os.environ | {"NUMBA_CACHE_DIR": cache}, "capture_output": True}

        def seconds(*command):
            return timed(lambda: subprocess.run(command, check=True, **options))[0]

        print(f"first demo {seconds(program, 'demo'):.1f} s")
        for command in (
            (program, "demo"),
            (program, "--help"),
            (sys.executable, "-c", "import pymc"),
        ):
            print(command[-1], f"{np.median([seconds(*command) for _ in range(3)]):.2f} s")


def peer():
    fit(sbm.mfm(sbm.simulate.planted_partition(2000, 5)), 1, chains=1, draws=10, tune=10)
    for n in (10_000, 100_000):
        net = sbm.simulate.planted_partition(n, 20, seed=1)
        truth = net.nodes["truth"].to_numpy()
        ours, z = timed(lambda net=net: fit(sbm.mfm(net), 1, chains=1, draws=10, tune=10).labels)
        cap = 120
        search = graph_tool(net, "plain", cap)
        theirs = f"stopped unfinished at {cap:.0f} s"
        if search:
            theirs = f"{search['seconds']:.0f} s to NMI {nmi(search['labels'], truth):.3f}"
        print(f"n = {n}: {ours:.1f} s to NMI {nmi(z, truth):.3f}; graph-tool {theirs}")
        sweep = seconds_a_draw(sbm.mfm(net), 100, 5, initvals={"z": truth})
        other = graph_tool(net, "sweep", labels=truth)["seconds"]
        print(f"n = {n}: a draw {sweep * 1e3:.1f} ms; mcmc_sweep {other * 1e3:.1f} ms", flush=True)


def million():
    for n in (10_000, 100_000):
        net = sbm.simulate.planted_partition(n, 20, seed=1)
        seconds, result = timed(lambda net=net: (f := fit(sbm.mfm(net), 1), f.summary())[0])
        own, worker = (
            resource.getrusage(who).ru_maxrss / 1e6
            for who in (resource.RUSAGE_SELF, resource.RUSAGE_CHILDREN)
        )
        print(
            f"{net.n_edges:,} edges: {seconds:.0f} s, NMI "
            f"{nmi(result.labels, net.nodes['truth']):.4f}, "
            f"converged {result.converged}, peak {own:.2f} GB here and {worker:.2f} GB in a worker"
        )


if __name__ == "__main__":
    run(stock, sparse, edits, demo, peer, million)
