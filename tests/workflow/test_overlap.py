import numpy as np
import pytest

import pymc_sbm as sbm
from pymc_sbm.diagnostics.laws.layers import layer_of

pytestmark = pytest.mark.long

SHORT = {"tune": 500, "draws": 100, "thin": 2, "seed": 1, "progress": False}


@pytest.mark.exhaustive
@pytest.mark.parametrize("builder", [sbm.hgp_epm, sbm.gp_epm, sbm.agm])
def test_planted_overlap(builder):
    """At the default length: shorter chains of HGP-EPM still hold parts of a community apart."""
    belongs = np.zeros((90, 3))
    belongs[:35, 0] = belongs[25:60, 1] = belongs[60:, 2] = 1
    chance = -np.expm1(-0.9 * belongs @ belongs.T)
    net = sbm.Network.from_adjacency(np.triu(np.random.default_rng(1).random((90, 90)) < chance, 1))
    fit = sbm.fit(builder(net, k_max=20), seed=1, progress=False)
    found = fit.membership.to_numpy()[:, fit.labels[[0, 50, 80]]] > 0.25
    assert (found == belongs).all(axis=1).mean() > 0.9
    assert found[25:35, :2].all(axis=1).sum() >= 8
    assert fit.labels.nunique() == 3 <= fit.n_communities.index.min()
    assert "Communities overlap" in fit.summary()
    # Links bound a dense group's rates only from below, so the draws are the reference here.
    pairs = np.nonzero(1 - np.eye(90))
    counts = [
        (law.rate(*pairs) - law.background).sum() for law in layer_of(fit, None, None).drawn(400)
    ]
    assert fit.strengths.to_numpy().sum() == pytest.approx(np.mean(counts))


@pytest.mark.parametrize("builder", [sbm.hgp_epm, sbm.gp_epm])
def test_two_groups_that_share_half_their_members(builder):
    belongs = np.zeros((60, 2))
    belongs[:40, 0] = belongs[20:, 1] = 1
    chance = 1 - 0.99 * 0.5 ** (belongs @ belongs.T)
    net = sbm.Network.from_adjacency(np.triu(np.random.default_rng(1).random((60, 60)) < chance, 1))
    fit = sbm.fit(builder(net, k_max=20), **SHORT)
    assert fit.labels.nunique() == 2 and fit.summary().findings[0].startswith("Found 2 communities")
    found = fit.membership.to_numpy()[:, fit.labels[[0, 59]]] >= 0.2
    assert (found == belongs).all(axis=1).mean() > 0.9
    assert list(fit.diagnostics.index) == ["membership", "link_probability"]


def test_chains_with_other_members_disagree_though_their_counts_agree():
    net = sbm.simulate.block_model([15, 15], [[0.8, 0.02], [0.02, 0.8]], seed=1)
    fit = sbm.fit(sbm.gp_epm(net, k_max=5), chains=2, **SHORT)
    assert (fit.diagnostics["r_hat"] < 1.05).all() and (fit.communities()["stability"] == 1).all()
    for name in ("phi", "z"):
        draws = fit.idata.posterior[name].values
        draws[1] = np.roll(draws[1], 1, axis=1)
    spoiled = sbm.Fit(fit.idata, fit.model)
    assert (spoiled.diagnostics["r_hat"] > 1.1).all() and not spoiled.converged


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


@pytest.mark.exhaustive
@pytest.mark.parametrize("builder", [sbm.hgp_epm, sbm.gp_epm, sbm.agm])
def test_prediction_makes_up_for_thinning(builder, monkeypatch):
    split = sbm.hold_out(sbm.examples.karate_club(), seed=1)
    model, run = builder(split.train, 10), {"tune": 500, "seed": 1, "progress": False}
    # One seed gives both the same chains, so they differ only in what they keep.
    whole = sbm.fit(model, draws=1000, thin=1, **run).predict(split.pairs)
    thinned = sbm.fit(model, draws=5, thin=200, **run)
    kept_alone = sbm.diagnostics.predict(thinned.idata, split.pairs, model=model)
    filled = thinned.predict(split.pairs)
    assert filled.sum() == pytest.approx(whole.sum(), rel=0.1)
    assert np.abs(np.log(filled / whole)).mean() < np.abs(np.log(kept_alone / whole)).mean()
    monkeypatch.delattr(sbm.EdgePartitionGibbs, "step")  # the extra draws are made only once
    np.testing.assert_allclose(thinned.predict(split.pairs[:3]), filled[:3])
