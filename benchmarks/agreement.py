"""Do default chains agree on real networks, and at what cost in processor time?"""

import resource
import tempfile
import time
from dataclasses import replace
from pathlib import Path

import numpy as np
from common import fit, graph_tool, public, run, timed
from sklearn.metrics import adjusted_mutual_info_score as ami

import pymc_sbm as sbm
from pymc_sbm.samplers.blocks.settings import SETTINGS

FORMS = {"plain": False, "degree_corrected": True}
SMALL = ("karate", "football", "polbooks", "infinito", "protein230", "nips234")


def measured(net, form, seed):
    """A default fit in this process, and its processor time with the diagnostics."""
    began = time.process_time()
    result = fit(sbm.mfm(net, degree_corrected=FORMS[form]), seed, cores=1)
    return result, time.process_time() - began


def warm_up():
    for form in FORMS:
        measured(sbm.examples.karate_club(), form, 0)


def densities(result):
    values = result.idata.sample_stats["partition_logp"].values
    means = values.mean(axis=1)
    return f"chains {means.min():,.0f} to {means.max():,.0f}, sd {values.std(axis=1).mean():.0f}"


def small(names=SMALL, forms=FORMS):
    warm_up()
    for name in names:
        net = sbm.examples.karate_club() if name == "karate" else public(name)
        for form in forms:
            runs = [measured(net, form, seed) for seed in range(1, 4)]
            rhat = np.array([result.diagnostics["r_hat"].max() for result, _ in runs])
            ess = np.array([result.diagnostics["ess"].min() for result, _ in runs])
            seconds = [spent for _, spent in runs]
            print(
                f"{name}, {form}: {((rhat <= 1.05) & (ess >= 100)).sum()} of 3 agree; largest "
                f"R-hat {rhat.max():.2f}; least ESS {ess.min():.0f}; seconds: median "
                f"{np.median(seconds):.0f}, most {max(seconds):.0f}",
                flush=True,
            )


def latent(names=("karate", "lazega", "uk_faculty", "protein230", "nips234")):
    """What the search and the jumps for latent counts are worth."""
    warm_up()
    for name in names:
        net = sbm.examples.karate_club() if name == "karate" else public(name)
        model, rows = sbm.mfm(net, degree_corrected=True), []
        for settings in (SETTINGS, replace(SETTINGS, latent_modes_after=-1)):
            sbm.CollapsedGibbs.settings, began = settings, time.process_time()
            result = fit(model, 1, cores=1, tune=200, draws=800)
            ess, rhat = result.diagnostics["ess"].min(), result.diagnostics["r_hat"].max()
            rows.append(f"R-hat {rhat:.2f}, ESS {ess:.0f}, {time.process_time() - began:.0f} s")
        print(f"{name}: with, {rows[0]}; without, {rows[1]}", flush=True)
    sbm.CollapsedGibbs.settings = SETTINGS


def large(names=("caltech", "email", "cora", "openflights", "citeseer"), forms=FORMS):
    warm_up()
    for form in forms:
        totals = np.zeros(2)
        for name in names:
            net = public(name)
            (first, seconds), (second, _) = (measured(net, form, seed) for seed in (1, 2))
            peer = graph_tool(net, f"nested_{form}")
            totals += seconds, peer["seconds"]
            print(
                f"{name}, {form}: {densities(first)}; AMI {ami(first.labels, second.labels):.2f}; "
                f"{seconds:.0f} s; graph-tool {peer['version']} {peer['seconds']:.1f} s",
                flush=True,
            )
        print(f"{form}: {totals[0] / totals[1]:.1f} times graph-tool", flush=True)


def huge(names=("cora_full", "wordnet")):
    for name in names:
        model = sbm.mfm(public(name), degree_corrected=True)
        seconds, result = timed(lambda model=model: fit(model, 1))
        with tempfile.TemporaryDirectory() as folder:
            report = timed(lambda r=result: r.report(Path(folder) / "report.html"))[0]
        peak = max(resource.getrusage(who).ru_maxrss for who in (0, resource.RUSAGE_CHILDREN))
        print(
            f"{name}: {seconds:.0f} s, and {report:.0f} s for the report; {peak / 1e6:.1f} GB in "
            f"the largest process; {densities(result)}; {result.labels.nunique()} communities, "
            f"the largest with {np.mean(result.labels == 0):.0%} of the nodes",
            flush=True,
        )


if __name__ == "__main__":
    run(small, latent, large, huge)
