"""By how much is WAIC too high? Score each fit by it, and by ten-fold cross-validation."""

from common import fit, public, sbm

from pymc_sbm.diagnostics.comparison.cross_validation import Refit, cross_validated
from pymc_sbm.diagnostics.comparison.waic import pointwise_waic
from pymc_sbm.diagnostics.laws.layers import layers_of

NETWORKS = ["dolphins", "lazega", "adjnoun", "texas"]  # none of them shaped the rule of `compare`
MODELS = {
    "plain": sbm.mfm,
    "degree-corrected": lambda net: sbm.mfm(net, degree_corrected=True),
    "learned priors": lambda net: sbm.mfm(net, edge_prior="learned"),
    "gp_epm": lambda net: sbm.gp_epm(net, 20),
    "agm": lambda net: sbm.agm(net, 20),
}

if __name__ == "__main__":
    for name in NETWORKS:
        for kind, build in MODELS.items():
            result = fit(build(public(name)), 1, draws=500, tune=200, chains=2)
            waic = pointwise_waic(layers := layers_of(result, None))
            held_out = cross_validated(Refit.of(result, None), layers, waic, None)
            print(
                f"{name}, {kind}: WAIC {waic.elpd.sum():.0f} is too high by "
                f"{waic.elpd.sum() - held_out.elpd.sum():.0f}, with {waic.at_stake:.0f} at stake",
                flush=True,
            )
