import numpy as np
import pytest
import xarray as xr
from exact import canonical, partitions

import pymc_sbm as sbm
from pymc_sbm import diagnostics as d
from pymc_sbm.diagnostics.arviz_versions import make_idata
from pymc_sbm.diagnostics.partitions.estimates import summary_partition


def noisy(truth, flips, draws, seed):
    rng = np.random.default_rng(seed)
    shape = (draws, len(truth))
    return np.where(rng.random(shape) < flips, rng.integers(max(truth) + 1, size=shape), truth)


def test_distances():
    first, second = [0, 0, 1, 1], ["a", "b", "b", "b"]
    assert d.vi(first, second) == pytest.approx(2 * 1.5 - 1 - 0.8112781)
    assert d.nmi(first, second) == pytest.approx(2 * 0.3112781 / 1.8112781)
    assert (d.rand(first, second), d.adjusted_rand(first, second)) == (0.5, 0)
    assert d.hamming([0, 0, 1, 2], [5, 5, 3, 3]) == 1


@pytest.mark.parametrize("seed", range(4))
def test_the_search_finds_the_best_of_all_partitions(seed):
    draws = noisy([0, 0, 1, 1, 2, 2], 0.5, 15, seed)
    shares = d.coclustering(draws)
    np.testing.assert_allclose(shares, (draws[:, :, None] == draws[:, None]).mean(axis=0))
    losses = {
        "vi": lambda z: np.mean([d.vi(z, draw) for draw in draws]),
        "binder": lambda z: (((z[:, None] == z) - shares) ** 2).sum(),
    }
    for method, loss in losses.items():
        best = min(loss(z) for z in partitions(6) if z.max() < 3)
        assert loss(d.point_estimate(draws, method)) == pytest.approx(best)
    assert losses["binder"](d.point_estimate(draws, "dahl")) == pytest.approx(
        min(map(losses["binder"], draws))
    )


def test_the_estimate_need_not_have_been_drawn():
    truth = np.repeat([0, 1, 2], [50, 40, 30])
    draws = noisy(truth, 0.2, 100, 1)
    assert not (draws == truth).all(axis=1).any()
    np.testing.assert_array_equal(d.point_estimate(draws), truth)


def test_a_weak_signal_is_not_summarised_as_one_community():
    truth = np.repeat([0, 1], [60, 40])
    draws = noisy(truth, 0.5, 300, 1)
    assert not d.point_estimate(draws).any()
    labels, loss = summary_partition(draws)
    assert (loss, labels.tolist()) == ("binder", truth.tolist())
    draws[:200] = 0
    assert summary_partition(draws)[1] == "vi"


def test_credible_ball():
    near, far = [0, 0, 0, 1, 1, 2], [0, 1, 2, 0, 1, 2]
    ball = d.credible_ball([[0, 0, 0, 1, 1, 1]] * 90 + [near] * 7 + [far] * 3)
    assert ball.radius == pytest.approx(d.vi(ball.centre, near))
    assert near in ball and far not in ball
    assert (canonical(ball.lower), canonical(ball.horizontal)) == (tuple(near),) * 2
    assert canonical(ball.upper) == (0, 0, 0, 1, 1, 1)


@pytest.mark.parametrize(("method", "diagonal"), [("ecr", [-1, -1, -1]), ("order", [-3, -2, -1])])
def test_relabelling_undoes_permutations(method, diagonal):
    rng, truth = np.random.default_rng(1), np.repeat([0, 1, 2], [30, 20, 10])
    z = noisy(truth, 0.1, 40, 1)
    beta = np.diag(diagonal) + np.array([[0, 4, 5], [4, 0, 6], [5, 6, 0]])
    orders = np.array([rng.permutation(3) for _ in z])
    betas = np.array([beta[order][:, order] for order in orders])
    variables = {
        "z": (("node",), np.take_along_axis(np.argsort(orders), z, axis=1)),
        "beta": (("community", "to_community"), betas),
        "slopes": (("block",), betas[:, *np.triu_indices(3)]),
        "mu": (("own_name",), 10.0 * orders),
    }
    posterior = {
        k: (("chain", "draw", *dims), v.reshape(2, 20, *v.shape[1:]))
        for k, (dims, v) in variables.items()
    }
    idata = make_idata({"posterior": xr.Dataset(posterior)})
    result = sbm.relabel(idata, method, dims={"mu": ["community"]}).posterior
    np.testing.assert_array_equal(result["z"].values.reshape(z.shape), z)
    assert (result["beta"].values == beta).all() and (result["mu"].values == [0, 10, 20]).all()
    assert (result["slopes"].values == beta[np.triu_indices(3)]).all()
    np.testing.assert_array_equal(idata.posterior["beta"].values.reshape(betas.shape), betas)


def test_the_community_table():
    net = sbm.examples.karate_club()
    table = d.community_table(net, "club")
    assert table[["size", "top_node", "top_degree"]].to_numpy().tolist() == [
        [17, 0, 16],
        [17, 33, 17],
    ]
    assert table["density"].tolist() == pytest.approx([35 / 136, 32 / 136])
    assert table["commonest club"].tolist() == ["Mr. Hi (100%)", "Officer (100%)"]
    assert table.attrs["cramers_v"] == {"club": 1}


def test_reference_scores(data):
    assert sbm.bic(data("mexican"), "background") == pytest.approx(636.3005, abs=1e-4)
    assert sbm.partition_waic(data("mexican"), "background") == pytest.approx(289.3925, abs=1e-4)
    assert sbm.bic(data("weddell"), "feeding") == pytest.approx(137_673.7, abs=0.05)


def test_the_quick_search_of_a_large_network_undoes_the_noise_of_the_draws():
    rng, truth = np.random.default_rng(1), np.repeat(np.arange(50), 250)
    noise = rng.integers(50, size=(30, len(truth)))
    draws = np.where(rng.random(noise.shape) < 0.2, noise, truth)
    found = d.point_estimate([rng.permutation(50)[draw] for draw in draws])
    assert len(set(zip(found, truth))) == len(set(found)) == 50


def test_doubtful_nodes_are_not_lumped_into_a_community_that_no_draw_has():
    rng = np.random.default_rng(1)
    sure = np.repeat([10, 11], 20)
    chains = [np.append(rng.permutation(np.arange(300) % 10), sure) for _ in range(6)]
    draws = np.repeat(chains, 5, axis=0)
    assert np.bincount(d.point_estimate(draws)).max() == 300
    labels, rule = summary_partition(draws)
    assert rule == "binder" and np.bincount(labels).max() < 60


def test_nodes_that_follow_nobody_are_not_dealt_out_by_chance():
    rng = np.random.default_rng(1)
    sure = np.repeat(range(10, 20), 20)
    draws = np.array([np.append(rng.permutation(np.arange(200) % 10), sure) for _ in range(60)])
    labels, rule = summary_partition(draws)
    assert rule == "vi" and d.nmi(labels, np.append(np.zeros(200), sure)) == pytest.approx(1)
