"""The step follows the graph, and refuses by name what has no meaning."""

import cases
import numpy as np
import pymc as pm
import pytensor.tensor as pt
import pytest
from exact import assert_samples, run

import pymc_sbm as sbm


@pytest.mark.parametrize(
    "add",
    [
        lambda z: pm.Normal("y", pm.Normal("mu", shape=5)[z], observed=np.zeros(5)),
        lambda z: pm.Potential("y", 2.0 * pt.eq(z[3], 1)),
        lambda z: pm.Potential("y", 1.0 * z.sum()),
    ],
)
def test_terms_on_meaningless_labels_are_refused(add):
    model = cases.build("crp", "bernoulli")[0]
    with model, pytest.raises(sbm.InputError, match=r"'y' depends on the values of the labels"):
        add(model["z"])
        sbm.CollapsedGibbs([model["z"]])


def test_changed_data_changes_the_posterior():
    with pm.Model() as model:
        z = sbm.CRP("z", pm.Data("alpha", 0.01), n=5)
        sbm.BlockBernoulli(
            "edges", z, 0.6, 1.4, observed=sbm.Network.from_adjacency(cases.matrix())
        )
        pm.set_data({"alpha": 1.3})
        points = run(sbm.CollapsedGibbs([z]), {"z": np.zeros(5, int)}, 4000)
    assert model["alpha"].get_value() == 1.3
    assert_samples([point["z"] for point in points], *cases.build("crp", "bernoulli")[1:])


def test_the_number_of_communities_has_no_cap():
    net = sbm.Network.from_adjacency(np.zeros((150, 150)))
    model = sbm.irm(net, alpha=1e7, edge_prior=(1e-6, 1))
    points = run(sbm.CollapsedGibbs([model["z"]], model=model), {"z": np.zeros(150, int)}, 1)
    assert len(set(points[-1]["z"])) > 140


def test_the_graph_and_the_trace_stay_sparse():
    net = sbm.simulate.planted_partition(20_000, 4, 3, 1, seed=1)
    options = {"chains": 1, "progressbar": False, "compute_convergence_checks": False}
    idata = pm.sample(2, tune=0, model=sbm.mfm(net), **options)
    assert idata.observed_data["edges"].size == 2 * net.n_edges


def test_the_graph_can_be_drawn():
    model = sbm.bcdc(sbm.simulate.bcdc_mixed(100, seed=1), ["x1", "x2"])
    source = pm.model_to_graphviz(model).source
    assert all(edge in source for edge in ("z -> edges", "z -> covariates", "sigma -> covariates"))
