import numpy as np
import pytest

import pymc_sbm as sbm

SHORT = {"tune": 500, "draws": 100, "thin": 2, "seed": 1, "progress": False}


@pytest.mark.parametrize("builder", [sbm.hgp_epm, sbm.gp_epm, sbm.agm])
def test_planted_overlap(builder):
    """Over several networks, since one can hold a chance cluster that HGP-EPM sets apart."""
    belongs = np.zeros((90, 3))
    belongs[:35, 0] = belongs[25:60, 1] = belongs[60:, 2] = 1
    chance, expected = -np.expm1(-0.9 * belongs @ belongs.T), 0.9 * (2 * 35 * 34 + 30 * 29)
    found, counts, totals = [], [], []
    for seed in (1, 2, 3):
        linked = np.triu(np.random.default_rng(seed).random((90, 90)) < chance, 1)
        fit = sbm.fit(builder(sbm.Network.from_adjacency(linked), k_max=20), **SHORT)
        found.append(fit.membership.to_numpy()[:, fit.labels[[0, 50, 80]]] > 0.25)
        counts.append(fit.labels.nunique())
        totals.append(fit.strengths.to_numpy().sum())
        assert fit.n_communities.index.min() >= 3
        assert "Communities overlap" in fit.summary()
    assert (np.array(found) == belongs).all(axis=2).mean() > 0.9
    assert np.array(found)[:, 25:35, :2].all(axis=2).mean() >= 0.8
    assert np.median(counts) == 3
    assert np.mean(totals) == pytest.approx(expected, rel=0.15)


def test_a_disassortative_pair():
    net = sbm.simulate.block_model([30, 30], [[0, 0.5], [0.5, 0]], seed=1)
    fit = sbm.fit(sbm.hgp_epm(net, k_max=20), **SHORT)
    assert sbm.diagnostics.nmi(fit.labels, net.nodes["truth"]) > 0.9
    assert fit.interactions.loc[0, 1] > 10 * np.trace(fit.interactions)


def test_a_truncation_level_that_is_used_up():
    with pytest.warns(UserWarning, match="Raise k_max"):
        sbm.fit(sbm.gp_epm(sbm.simulate.block_model([10] * 6, np.eye(6), seed=1), 3), **SHORT)


def test_hold_out():
    net = sbm.examples.les_miserables()
    split = sbm.hold_out(net, seed=1)
    assert split.train.degrees.min() > 0
    assert (
        len(split.pairs) == len(split.train.unobserved) == pytest.approx(0.2 * net.n_pairs, abs=10)
    )
    assert split.train.n_edges + split.linked.sum() == net.n_edges
    assert split.pairs.equals(sbm.hold_out(net, seed=1).pairs)
    assert split.score(split.linked) == {"auc_roc": 1, "average_precision": 1}
    assert split.score(sbm.fit(sbm.gp_epm(split.train, 30), **SHORT))["auc_roc"] > 0.85
    with pytest.raises(sbm.InputError, match="may have seen the hidden pairs"):
        split.score(sbm.fit(sbm.irm(net), draws=10, tune=0, progress=False))


@pytest.mark.parametrize("builder", [sbm.hgp_epm, sbm.gp_epm, sbm.agm])
def test_prediction_makes_up_for_thinning(builder):
    split = sbm.hold_out(sbm.examples.karate_club(), seed=1)
    model, run = builder(split.train, 10), {"tune": 500, "seed": 1, "progress": False}
    # One seed gives both the same chains, so they differ only in what they keep.
    whole = sbm.fit(model, draws=1000, thin=1, **run).predict(split.pairs)
    thinned = sbm.fit(model, draws=5, thin=200, **run)
    kept_alone = sbm.diagnostics.predict(thinned.idata, split.pairs, model=model)
    filled = thinned.predict(split.pairs)
    assert filled.sum() == pytest.approx(whole.sum(), rel=0.1)
    assert np.abs(np.log(filled / whole)).mean() < np.abs(np.log(kept_alone / whole)).mean()
    np.testing.assert_allclose(thinned.predict(split.pairs[:3]), filled[:3])
