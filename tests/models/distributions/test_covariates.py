"""Count covariates, and covariates held in `pm.Data`."""

import numpy as np
import pymc as pm
import pytest
from cases import N, matrix
from exact import assert_samples, partitions, run
from scipy import integrate, stats

import pymc_sbm as sbm

VISITS = np.array([0, 7, np.nan, 2, 5])
Z = np.array([0, 1, 1, 0, 1])


def test_the_counts_density_is_the_integral_over_rates():
    with pm.Model() as model:
        sbm.BlockCount("visits", Z, 2, 0.5, observed=VISITS)

    def joint(rate, counts):
        return stats.gamma.pdf(rate, 2, scale=2) * stats.poisson.pmf(counts, rate).prod()

    parts = [integrate.quad(joint, 0, 60, (counts,))[0] for counts in ([0, 2], [7, 5])]
    assert model.compile_logp(mode="FAST_COMPILE")({}) == pytest.approx(np.log(parts).sum())


@pytest.mark.slow
@pytest.mark.parametrize("moves", [None, ["conditional", "split_merge"]])
def test_counts_against_enumeration(moves):
    with pm.Model() as model:
        z = sbm.CRP("z", n=N)
        sbm.BlockCount("visits", z, 2, 0.5, observed=VISITS)
        sbm.BlockBernoulli("edges", z, observed=sbm.Network.from_adjacency(matrix()))
        points = run(sbm.CollapsedGibbs([z], moves=moves), {"z": Z}, 3000)
    states, logp = partitions(N), model.compile_logp(mode="FAST_COMPILE")
    assert_samples([p["z"] for p in points], states, np.array([logp({"z": z}) for z in states]))


@pytest.mark.parametrize("values", [[0.5] * N, [-2] * N, list("abcde"), np.ones((N, 2))])
def test_what_is_not_a_count_is_refused(values):
    with pm.Model(), pytest.raises(sbm.InputError, match="'visits' must"):
        sbm.BlockCount("visits", Z, observed=values)


@pytest.mark.parametrize("family", [sbm.BlockCategorical, sbm.BlockCount])
def test_data_can_be_set(family):
    def density(observed, then=None):
        with pm.Model() as model:
            z = sbm.CRP("z", n=N)
            family("x", z, observed=observed())
            if then:
                pm.set_data({"values": then})
            point, (found,) = sbm.CollapsedGibbs([z], rng=1).step({"z": Z})
        assert found["partition_logp"] == pytest.approx(
            model.compile_logp(mode="FAST_COMPILE")(point)
        )
        return found["partition_logp"]

    def data():
        return pm.Data("values", np.array([0, 1, 2, 2, 0]))

    assert density(data, [2, 2, -1, 0, 1]) == density(lambda: [2, 2, -1, 0, 1])
    if family is sbm.BlockCategorical:
        with pytest.raises(sbm.InputError, match="n_categories=4"):
            density(data, [3, 0, 0, 0, 0])
