"""What the recipes of older files meant, where today's builders would make something else."""

from dataclasses import replace

from pymc_sbm.models.distributions.networks.poisson import are_counts
from pymc_sbm.models.graph.prior_records import PriorRecord
from pymc_sbm.models.graph.recipe import Recipe
from pymc_sbm.networks.network import Network


def migrated(recipe: Recipe, network: Network, version: int) -> Recipe:
    """The recipe from which today's builder makes the model that was fitted."""
    settings = recipe.settings
    if version < 3 and recipe.builder == "agm" and "pi" not in recipe.edits:
        papers = PriorRecord("pm.Beta", {"alpha": 0.01, "beta": 0.01})
        return replace(recipe, edits=recipe.edits | {"pi": papers})
    if version < 6 and recipe.builder == "calf":
        return replace(recipe, settings=settings | {"standardize": False})
    if version < 6 and settings.get("weights", "") is None:
        has_pairs = settings.get("pair_covariates") is not None
        forms = tuple(_form_then(own, has_pairs) for own in [network, *settings.get("layers", ())])
        weights = forms[0] if len(set(forms)) == 1 else forms
        return replace(recipe, settings=settings | {"weights": weights})
    return recipe


def _form_then(net: Network, has_pairs: bool) -> str | None:
    if net.weights is None or not net.n_edges:
        return None
    if are_counts(net.weights):
        return "counts"
    if not has_pairs:
        return "real"
    return "signed" if (net.weights < 0).any() else "lognormal"
