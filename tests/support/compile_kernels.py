"""Fill Numba's cache before the tests' workers start, or each would compile the same kernels."""

import warnings
from concurrent.futures import ProcessPoolExecutor


def fit_briefly(builders):
    import pymc_sbm as sbm

    warnings.simplefilter("ignore")
    net = sbm.simulate.calf_design(30, 2, seed=1)
    arguments = {"calf": (2, ["x1", "x2"]), "bcdc": (["x1"],), "hgp_epm": (5,), "agm": (5,)}
    for name in builders:
        if name == "mfm":
            model = sbm.mfm(net, edge_prior="learned", degree_corrected=True)
        else:
            model = getattr(sbm, name)(net, *arguments[name])
        sbm.fit(model, 5, 5, 1, seed=1, progress=False).summary()


if __name__ == "__main__":
    with ProcessPoolExecutor(2) as pool:
        list(pool.map(fit_briefly, [["bcdc", "calf"], ["hgp_epm", "agm", "mfm"]]))
