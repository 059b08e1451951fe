"""What the recipes of older files meant, where today's builders would make something else."""

from dataclasses import replace

from pymc_sbm.models.distributions.networks.poisson import are_counts
from pymc_sbm.models.graph.prior_records import PriorRecord
from pymc_sbm.models.graph.recipe import Recipe
from pymc_sbm.networks.network import Network


def migrated(recipe: Recipe, network: Network, version: int) -> Recipe:
    """The recipe from which today's builder makes the model that was fitted."""
    settings, edits = dict(recipe.settings), dict(recipe.edits)
    if version < 3 and recipe.builder == "agm":
        edits.setdefault("pi", PriorRecord("pm.Beta", {"alpha": 0.01, "beta": 0.01}))
    if version < 6:
        if recipe.builder == "calf":
            settings["standardize"] = False
        elif recipe.builder != "dynamic" and settings.get("weights") is None:
            layers, has_pairs = settings.get("layers", ()), settings.get("pair_covariates")
            forms = tuple(_form_then(own, has_pairs is not None) for own in [network, *layers])
            settings["weights"] = forms[0] if len(set(forms)) == 1 else forms
    return replace(recipe, settings=settings, edits=edits)


def _form_then(net: Network, has_pairs: bool) -> str | None:
    if net.weights is None or not net.n_edges:
        return None
    if are_counts(net.weights):
        return "counts"
    if not has_pairs:
        return "real"
    return "signed" if (net.weights < 0).any() else "lognormal"
