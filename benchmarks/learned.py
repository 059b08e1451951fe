"""Learned priors against fixed ones: hidden links on thirty networks, and the cost of a draw."""

import time
from dataclasses import replace

import numpy as np
import pandas as pd
from common import fit, public, run, shared
from sklearn.metrics import roc_auc_score

import pymc_sbm as sbm

PRIORS = {"fixed": (1, 1), "learned": "learned"}
UNLINKED = 20_000


def split(name):
    """The network without its hidden links, those links, and random unlinked pairs."""
    net = public(f"links/{name}")
    hidden = net.positions(
        pd.read_csv(shared() / "data" / "links" / name / "holdout0.csv", dtype=str)
    )
    others = np.random.default_rng(0).integers(net.n_nodes, size=(UNLINKED, 2))
    others = others[
        (others[:, 0] != others[:, 1]) & ~np.isin(net.keys(others), net.keys(net.edges))
    ]
    train = replace(net, edges=net.edges[~np.isin(net.keys(net.edges), net.keys(hidden))])
    return train, hidden, others


def links():
    published, rows = pd.read_csv(shared() / "data" / "links" / "published.csv", index_col=0), {}
    for name in published.index:
        train, hidden, others = split(name)
        pairs = train.ids.to_numpy()[np.concatenate([hidden, others])].tolist()
        rows[name] = {"best published": published.loc[name, "CH2":].max()}
        for title, prior in PRIORS.items():
            model = sbm.mfm(train, edge_prior=prior, degree_corrected=True)
            result = fit(model, 1, chains=2, tune=200, draws=200)
            scores = result.predict(pairs)
            rows[name][title] = roc_auc_score(np.arange(len(pairs)) < len(hidden), scores)
            rows[name][f"{title} K"] = result.diagnostics["mean"]["n_communities"]
            rows[name][f"{title} s"] = result.settings["seconds"]
        print(name, pd.Series(rows[name]).round(3).to_dict(), flush=True)
    print(pd.DataFrame(rows).mean(axis=1).round(3).to_dict(), flush=True)


def cost(names=("football", "caltech", "cora")):
    """The processor time of a draw, from the labels that learned priors find, and their number."""
    for name in names:
        for corrected in (False, True):
            net, seconds = public(name), {}
            models = {
                k: sbm.mfm(net, edge_prior=v, degree_corrected=corrected) for k, v in PRIORS.items()
            }
            start = fit(models["learned"], 1, chains=1, tune=50, draws=20, cores=1).labels
            for title, model in models.items():
                spent = []
                for thin in (1, 31):
                    began = time.process_time()
                    result = fit(
                        model, 1, chains=1, tune=50, draws=20, thin=thin, cores=1, init=start
                    )
                    spent.append(time.process_time() - began)
                seconds[title] = (spent[1] - spent[0]) / 0.6, result.labels.nunique()
            cells = "; ".join(f"{k} {ms:.2f} ms, K = {count}" for k, (ms, count) in seconds.items())
            print(f"{name}, degree_corrected={corrected}: {cells}", flush=True)


if __name__ == "__main__":
    run(links, cost)
