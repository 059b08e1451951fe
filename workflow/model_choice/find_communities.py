"""Choose a block model from the data, and fit it."""

from collections.abc import Sequence
from typing import Any

from threadpoolctl import threadpool_limits

from pymc_sbm.fitting import chosen_seed, fit_all, require_run_sizes, warn_if_unconverged
from pymc_sbm.model_choice.trials import choose_options, feature_weight
from pymc_sbm.models import edit
from pymc_sbm.models.assembly.weight_forms import choose_weights
from pymc_sbm.models.graph.pymc_internals import quiet_libraries
from pymc_sbm.models.graph.recipe import BUILDERS
from pymc_sbm.networks.attribute_kinds import as_names
from pymc_sbm.networks.errors import InputError, examples, require_count
from pymc_sbm.networks.network import Network, require_network
from pymc_sbm.networks.pair_covariates import require_informative
from pymc_sbm.networks.pair_tables import pair_covariates_of
from pymc_sbm.result import Fit
from pymc_sbm.samplers.first_run import announcing_compilation

_CHOSEN = ("degree_corrected", "assortative", "edge_prior")
_FOR_BUILDERS = (*_CHOSEN, "prior", "weights", "known", "layers", "categorical", "pair_covariates")
_LISTS = ("covariates", "categorical", "weights")  # of names, which a call can show
_FOR_FIT = ("draws", "tune", "thin", "chains", "cores", "executor", "init", "step", "continuous")


def _call(builder: str, options: dict[str, Any]) -> str:
    def shown(name: str, value: Any) -> str:
        plain = isinstance(value, str | int | float) or name in _LISTS
        numbers = isinstance(value, tuple) and all(isinstance(v, int | float) for v in value)
        return repr(value) if plain or numbers else name

    return f"sbm.{builder}(net{''.join(f', {n}={shown(n, v)}' for n, v in options.items())})"


def find_communities(
    net: Network,
    covariates: str | Sequence[str] | None = None,
    features: Any = None,
    k: int | None = None,
    seed: int | None = None,
    progress: bool = True,
    **options: Any,
) -> Fit:
    """Choose a block model for this network, and fit it. If in doubt, start here.

    Short trial searches decide two things. Are the communities densely linked groups, or roles
    (nodes that link to the same others)? And do degrees vary so much that each node needs its own
    tendency to link? They also set the prior of groups. The form for any weights is chosen too,
    whatever their unit. The summary gives the answer, and the call that builds the model.

    Parameters
    ----------
    net : Network
        The network, as from `read_network`. Here, as wherever a network is asked for, a graph of
        NetworkX or igraph, a matrix, a table of edges or an AnnData object will do too.
    covariates : list of str, optional
        Node attributes that may follow the communities.
    features : SciPy sparse matrix or DataFrame, optional
        Counts of words or other features, one row for each node.
    k : int, optional
        The most communities there may be. By default their number is learned. In a two-mode
        network it is that of the rows, or a pair for the rows and the columns.
    seed : int, optional
        Repeats the choice and the draws.
    progress : bool
        Whether to show how far the sampling has come.
    **options
        `degree_corrected`, `assortative` and `edge_prior` overrule the choice. `prior`, `weights`,
        `known`, `layers`, `categorical` and `pair_covariates` go to the builder, and the rest to
        `fit`.

    Returns
    -------
    Fit
        Its ``model`` can be edited, and ``settings["choice"]`` has the reason and the call.

    Examples
    --------
    >>> import pymc_sbm as sbm
    >>> net = sbm.simulate.block_model([20, 20], [[0.9, 0.1], [0.1, 0.9]], seed=1)
    >>> sbm.find_communities(net, draws=200, seed=1, progress=False).labels.nunique()
    2
    """
    kept = True if options.get("weights") else None  # a form for them asks to keep them
    net = require_network(net, kept)
    if options.get("layers"):
        options["layers"] = [require_network(layer, kept) for layer in options["layers"]]
    if unknown := [name for name in options if name not in _FOR_BUILDERS + _FOR_FIT]:
        raise InputError(
            f"find_communities has no option {examples(unknown)}. Use a builder and sbm.fit."
        )
    require_run_sizes(options)
    given = {name: options.pop(name) for name in _FOR_BUILDERS if name in options}
    given = {name: value for name, value in given.items() if value is not None}
    builder, arguments = _builder_for(as_names(covariates), features, k, given)
    if builder == "finite" and net.two_mode and not isinstance(k, Sequence):
        # Few groups of columns, such as words, would blur what tells the rows apart.
        arguments["k"] = k, max(10, 2 * require_count("k", k))
    if has_pairs := "pair_covariates" in given:  # refused now, and not after the trials
        given["pair_covariates"] = pair_covariates_of(net, given["pair_covariates"])
        require_informative(net, given["pair_covariates"])
    seed, of_weights = chosen_seed(seed), ""
    if "weights" not in given:
        networks = [net, *given.get("layers", ())]
        forms, reasons = choose_weights(networks, bool(given.get("degree_corrected")), has_pairs)
        given |= {"weights": forms} if forms else {}
        of_weights = " ".join(f"{reason.capitalize()}." for reason in reasons)
    with quiet_libraries(), announcing_compilation(progress), threadpool_limits(1):
        chosen, why = choose_options(net, builder == "bcdc", given, seed, features is not None)
    arguments = {**arguments, **chosen, **given}
    model, call = BUILDERS[builder](net, **arguments), _call(builder, arguments)
    if features is not None and (weight := feature_weight(model, net)):
        model = edit(model, feature_weight=weight)
        call = f"sbm.edit({call}, feature_weight={weight})"
    (result,) = fit_all([model], seed=seed, progress=progress, **options)
    kind = "a degree-corrected model" if arguments.get("degree_corrected") else "a block model"
    kind += " of groups" if arguments.get("assortative") else " of general blocks"
    if overruled := [name for name in ("degree_corrected", "assortative") if name in given]:
        why = f"you set {' and '.join(overruled)}, and {why}"
    reason = f"Chose {kind}, because {why}. {of_weights}".strip()
    result.settings["choice"] = {"reason": reason, "call": call}
    warn_if_unconverged(result)
    return result


def _builder_for(
    covariates: list[str], features: Any, k: int | None, given: dict[str, Any]
) -> tuple[str, dict[str, Any]]:
    if k is not None and "prior" in given:
        raise InputError("k and prior both say how many communities to expect. Give only one.")
    if covariates or features is not None:
        own = {"covariates": covariates, "features": features, "prior": k}
        return "bcdc", {name: value for name, value in own.items() if value is not None}
    if "categorical" in given:
        raise InputError("categorical names some of the covariates. Give those too.")
    if k is not None:
        return "finite", {"k": k}
    return "irm" if "prior" in given else "mfm", {}
