"""Choose a block model from the data, and fit it."""

from collections.abc import Sequence
from dataclasses import replace
from functools import cached_property
from typing import Any

import numpy as np
from scipy.special import entr, rel_entr
from threadpoolctl import threadpool_limits

from pymc_sbm.diagnostics.partitions.hierarchy import link_counts, modularity
from pymc_sbm.diagnostics.prediction.checks import degree_dispersion
from pymc_sbm.fitting import fit_all, warn_if_unconverged
from pymc_sbm.models import mfm
from pymc_sbm.models.distributions.networks.edge_families import (
    can_correct_degrees,
    kind_of_weights,
)
from pymc_sbm.models.graph.recipe import BUILDERS
from pymc_sbm.models.libraries.for_pymc import quiet_libraries
from pymc_sbm.models.libraries.numba_first_run import announcing_compilation
from pymc_sbm.networks.attributes import as_names
from pymc_sbm.networks.errors import InputError, examples, require_count
from pymc_sbm.networks.network import Network, require_network
from pymc_sbm.result import Fit
from pymc_sbm.samplers.blocks.search.trial import Trial, trial

_CHOSEN = ("degree_corrected", "assortative", "edge_prior")
_FOR_BUILDERS = (*_CHOSEN, "prior", "weights", "known", "layers", "categorical")
_FOR_FIT = ("draws", "tune", "thin", "chains", "cores", "executor", "init", "step", "continuous")
_GROUP_SHARE = 0.4  # of the structure that densely linked groups must carry
_LARGEST, _EVEN_SHARE = 0.4, 0.6  # shares of the nodes, and of the groups' structure
_EVEN_COST = 100  # nats; beyond that the data reject one rate for all, whatever share it keeps
_THIRD_TRIAL = 10_000  # nodes, beyond which it would cost too much beside the fit
_RATE_SHAPE, _DENSEST = 8, 20  # the rates' prior is gamma, with a mean of at most this ratio
_MOVING, _SMALLEST_CLASS = 0.03, 0.08  # shares of the nodes: that move in a sweep, and in a class


def _links_differ(net: Network, labels: np.ndarray) -> bool:
    """Whether the blocks say more about who links to whom than the degrees do, and than chance
    would after a search. A model can also gain by setting hubs apart, which is no community."""
    counts, shares = link_counts(net, labels), np.bincount(labels) / len(labels)
    expected = np.outer(counts.sum(axis=0), counts.sum(axis=0)) / counts.sum()
    parameters = len(counts) * (len(counts) - 1) / 2
    by_chance = 0.3 * len(labels) * entr(shares).sum() + parameters
    return bool(rel_entr(counts, expected).sum() / 2 > by_chance)


class _Trials:
    """Short searches under the candidate models, on the links alone."""

    def __init__(self, net: Network, seed: int) -> None:
        self.net = replace(net, weights=None, unobserved=net.unobserved[:0])
        self.rng = np.random.default_rng([seed, 2])

    def _run(self, start: np.ndarray | None = None, **options: Any) -> Trial:
        """Its gain is 0 if only the degrees differ."""
        found = trial(mfm(self.net, **options), start, self.rng)
        return found._replace(gain=found.gain * _links_differ(self.net, found.labels))

    @cached_property
    def groups(self) -> Trial:
        return self._run(degree_corrected=True, assortative=True)

    @cached_property
    def even(self) -> Trial:
        return self._run(self.groups.labels, degree_corrected=True, assortative="homogeneous")

    @cached_property
    def roles(self) -> Trial:
        return self._run(None if self.net.two_mode else self.groups.labels, degree_corrected=True)

    @cached_property
    def plain(self) -> Trial:
        return self._run(self.roles.labels)

    def share_of_groups(self) -> float:
        """Of the structure that was found. A short search can miss groups that the roles show, so
        they get a second trial from there before they are given up."""
        if self.groups.gain > 0 and self._share(self.groups) < _GROUP_SHARE:
            again = self._run(self.roles.labels, degree_corrected=True, assortative=True)
            self.groups = max(self.groups, again, key=lambda own: own.gain)
        return self._share(self.groups)

    def _share(self, found: Trial) -> float:
        linked_within = found.gain > 0 and modularity(self.net, found.labels) > -0.05
        return found.gain / max(found.gain, self.roles.gain) if linked_within else 0.0


def _has_degree_classes(trials: _Trials) -> bool:
    """Whether a few clear-cut classes explain the degrees, as a core and a periphery do."""
    if trials.roles.labels.max() > 8:
        return False
    sizes = np.bincount(trials.plain.labels)
    return bool(
        trials.plain.moving < _MOVING
        and len(sizes) <= trials.roles.labels.max() + 2
        and sizes.min() >= _SMALLEST_CLASS * sizes.sum()
        and not degree_dispersion(trials.net, trials.plain.labels)
    )


def _density_ratios(net: Network, labels: np.ndarray) -> np.ndarray:
    """How many times denser than the whole network each community is."""
    density = 2 * net.n_edges / net.n_nodes**2
    return link_counts(net, labels).diagonal() / np.bincount(labels) ** 2 / density


def _form_of_groups(trials: _Trials) -> dict[str, Any]:
    """The rates' prior is centred on the density of the groups that were found. The builders'
    default, the network's own density, would charge each group so much that small ones merge."""
    groups = trials.groups
    form: bool | str = True
    ratios = _density_ratios(trials.net, groups.labels)
    largest = np.bincount(groups.labels).max() / len(groups.labels)
    lopsided = len(ratios) > 2 and largest > max(_LARGEST, 1.5 / len(ratios))
    if (
        lopsided
        and len(groups.labels) <= _THIRD_TRIAL
        and trials.even.gain >= max(_EVEN_SHARE * groups.gain, groups.gain - _EVEN_COST)
    ):
        # The largest may be only a loose remainder. One rate for all communities rules that out.
        form, ratios = "homogeneous", _density_ratios(trials.net, trials.even.labels)
    rate = _RATE_SHAPE / np.clip(ratios.mean(), 1, _DENSEST)
    return {"assortative": form, "edge_prior": (_RATE_SHAPE, float(f"{rate:.2g}"))}


def choose_options(
    net: Network, informed: bool, given: dict[str, Any], seed: int, worded: bool = False
) -> tuple[dict[str, Any], str]:
    """The builder's options that were not `given`, and the reason for them, as part of a sentence.
    `informed` says that covariates or features will help, and `worded` that features will."""
    if not net.n_edges:
        return {}, "the network has no edges to choose by"
    correctable = can_correct_degrees(kind_of_weights(net, given.get("weights")))
    if worded:
        chosen = correctable and "degree_corrected" not in given
        options: dict[str, Any] = {"degree_corrected": True} if chosen else {}
        return options, "features can mark communities that link in any pattern"
    trials = _Trials(net, seed)
    share = 0.0 if net.two_mode else trials.share_of_groups()
    groups = share >= _GROUP_SHARE
    hubs = degree_dispersion(trials.net, (trials.groups if groups else trials.roles).labels)
    if informed and not hubs:
        return {}, "degrees vary little within communities, and attributes may mark any pattern"
    corrected = correctable and (groups or bool(hubs and not _has_degree_classes(trials)))
    options = {"degree_corrected": corrected, "assortative": groups}
    if corrected and not (groups or informed or net.two_mode or trials.roles.gain > 0):
        # With nothing but hubs to find, free blocks would sort the nodes by degree after all.
        options |= {"assortative": "homogeneous", "edge_prior": (_RATE_SHAPE, _RATE_SHAPE)}
    if groups:
        why = f"densely linked groups carry {share:.0%} of the structure found"
    elif net.two_mode:
        why = "the network has two sides"
    elif trials.roles.gain > 0:
        why = "who links to whom matters more here than densely linked groups do"
    else:
        why = "a short search found no clear groups"
    if corrected and hubs:
        why += ", and some nodes have far more links than others of their kind"
    if groups and corrected:
        options |= _form_of_groups(trials)
    if not all(given.get(name, True) for name in _CHOSEN):  # that prior suits no other form
        options.pop("edge_prior", None)
    return {name: value for name, value in options.items() if value and name not in given}, why


def _call(builder: str, options: dict[str, Any]) -> str:
    def shown(name: str, value: Any) -> str:
        plain = isinstance(value, str | int | float) or name in ("covariates", "categorical")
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
    tendency to link? The summary gives the answer, and the call that builds the model.

    Parameters
    ----------
    net : Network
        The network, as from `read_network`.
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
        `known`, `layers` and `categorical` go to the builder, and the rest to `fit`.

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
    require_network(net)
    if unknown := [name for name in options if name not in _FOR_BUILDERS + _FOR_FIT]:
        raise InputError(
            f"find_communities has no option {examples(unknown)}. Use a builder and sbm.fit."
        )
    given = {name: options.pop(name) for name in _FOR_BUILDERS if name in options}
    given = {name: value for name, value in given.items() if value is not None}
    builder, arguments = _builder_for(as_names(covariates), features, k, given)
    if builder == "finite" and net.two_mode and not isinstance(k, Sequence):
        # Few groups of columns, such as words, would blur what tells the rows apart.
        arguments["k"] = k, max(10, 2 * require_count("k", k))
    seed = int(np.random.default_rng().integers(2**31)) if seed is None else seed
    with quiet_libraries(), announcing_compilation(progress), threadpool_limits(1):
        chosen, why = choose_options(
            net, builder == "bcdc", given, require_count("seed", seed, 0), features is not None
        )
    arguments = {**arguments, **chosen, **given}
    (result,) = fit_all(
        [BUILDERS[builder](net, **arguments)], seed=seed, progress=progress, **options
    )
    kind = "a degree-corrected model" if arguments.get("degree_corrected") else "a block model"
    kind += " of groups" if arguments.get("assortative") else " of general blocks"
    if overruled := [name for name in ("degree_corrected", "assortative") if name in given]:
        why = f"you set {' and '.join(overruled)}, and {why}"
    result.settings["choice"] = {
        "reason": f"Chose {kind}, because {why}.",
        "call": _call(builder, arguments),
    }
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
