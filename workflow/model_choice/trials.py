"""The rule by which `find_communities` chooses a model. docs/diagnostics.md states it in words."""

from dataclasses import replace
from functools import cached_property
from typing import Any

import numpy as np
import pymc as pm

from pymc_sbm.diagnostics.partitions.linking import (
    link_information,
    modularity,
    pattern,
    telling_links,
)
from pymc_sbm.diagnostics.prediction.checks import degree_dispersion
from pymc_sbm.models import finite, mfm
from pymc_sbm.models.assembly.weight_forms import by_layer
from pymc_sbm.models.distributions.networks.edge_families import SEPARATE, can_correct_degrees
from pymc_sbm.models.graph.inspection import constant, inputs_of, observed_value
from pymc_sbm.networks.network import Network, is_nearly_complete
from pymc_sbm.samplers.blocks.search.trial import (
    Learned,
    Trial,
    learn_priors,
    learning_trial,
    trial,
)

_VERY_STRONG = 5.0  # a log Bayes factor, by Kass and Raftery's scale
# Of the groups' prior. The block between them has it too, and gains so many imagined links.
_FIRMEST = 8.0


class Trials:
    """Short searches under the candidate models, on the links alone."""

    def __init__(self, net: Network, seed: int) -> None:
        self.net = replace(net, weights=None, unobserved=net.unobserved[:0])
        self.rng = np.random.default_rng([seed, 2])

    def _run(self, start: np.ndarray | None, assortative: bool | str) -> Trial:
        """A model can also gain by setting hubs apart, which is no community. It then gains more
        than its blocks say about who links to whom, and that counts as nothing."""
        model = mfm(self.net, degree_corrected=True, assortative=assortative)
        found = trial(model, start, self.rng)
        is_structure = 0 < found.gain < link_information(self.net, found.labels)
        if assortative:
            is_structure &= modularity(self.net, found.labels) > 0
        return found._replace(gain=found.gain * is_structure)

    @cached_property
    def groups(self) -> Trial:
        return self._run(None, True)

    @cached_property
    def even(self) -> Trial:
        return self._run(self.groups.labels, "homogeneous")

    @cached_property
    def blocks(self) -> Trial:
        return self._run(None if self.net.two_mode else self.groups.labels, False)

    def share_of_groups(self) -> float:
        """Of the structure that was found. A short search can miss groups that the blocks show, so
        they get a second trial from there before they are given up."""
        if self.net.two_mode:
            return 0.0
        if self.groups.gain < self.blocks.gain / 2:
            again = self._run(self.blocks.labels, True)
            self.groups = max(self.groups, again, key=lambda own: own.gain)
        return self.groups.gain / max(self.groups.gain, self.blocks.gain, 1e-9)

    def needs_one_rate(self) -> bool:
        """Whether one of three or more groups outweighs all the others. It may be only a loose
        remainder, which one rate for all communities rules out. If it is so, or a single merger
        would make it so, two searches out of three decide: one alone would follow the seed."""

        def is_lopsided(labels: np.ndarray) -> bool:
            sizes = np.bincount(labels)
            return bool(len(sizes) > 2 and sizes.max() > sizes.sum() / 2)

        labels = self.groups.labels
        if np.sort(np.bincount(labels))[-2:].sum() <= len(labels) / 2:
            return False
        first, second = is_lopsided(labels), is_lopsided(self._run(None, True).labels)
        found = first if first == second else is_lopsided(self._run(None, True).labels)
        return bool(found and self.even.gain >= self.groups.gain / 2)

    def has_core(self) -> bool:
        """Whether one more block explains the degrees far better than correcting for them."""
        net, blocks = self.net, self.blocks.labels
        handful = np.sqrt(net.n_nodes)  # so few hubs are no core
        if np.bincount(blocks).min() <= handful:
            return False
        sides = [len(np.unique(blocks[net.sides == side])) + 1 for side in np.unique(net.sides)]
        k = (sides[0], sides[1]) if net.two_mode else sides[0]
        classes = trial(finite(net, k), blocks, self.rng).labels
        if np.bincount(classes).min() <= handful or degree_dispersion(net, classes):
            return False
        gain = self._learn(classes, True).log_density - self._learn(blocks, True).log_density
        return gain > _VERY_STRONG

    def prior_of_groups(
        self, labels: np.ndarray, corrected: bool, assortative: bool | str
    ) -> tuple[float, float]:
        """The `edge_prior` that suits them best. The builders' default is centred on the density
        of the whole network, and would charge each group so much that small ones merge."""
        values = self._learn(labels, corrected, assortative).values
        a, mean = min(values["within_shape"], _FIRMEST), values["within_mean"]
        b = a * (self.net.n_edges / self.net.n_pairs if corrected else 1 - mean) / mean
        return float(f"{a:.2g}"), float(f"{b:.2g}")

    def _learn(
        self, labels: np.ndarray, corrected: bool, assortative: bool | str = False
    ) -> Learned:
        model = mfm(
            self.net, edge_prior="learned", degree_corrected=corrected, assortative=assortative
        )
        return learn_priors(model, labels)


def _by_weights(
    net: Network, weights: str, corrected: bool, rng: np.random.Generator
) -> tuple[np.ndarray | None, str] | None:
    """The labels of groups, or None for general blocks, and why. None if weights show nothing."""
    if corrected:  # as in `Trials`, whose searches cannot fill them in
        net = replace(net, unobserved=net.unobserved[:0])

    def run(assortative: bool) -> Trial:
        model = mfm(net, degree_corrected=corrected, assortative=assortative, weights=weights)
        return learning_trial(model, rng)

    groups = run(True)
    # Correlations share their errors, which general blocks would take for structure.
    if is_nearly_complete(net) and groups.gain > _VERY_STRONG:
        heavy = telling_links(net, groups.labels)
        if pattern(heavy, groups.labels).kind == "inward":
            return groups.labels, "the weights show groups that are heavier within"
    best = max(groups.gain, run(False).gain)
    if best <= _VERY_STRONG:
        return None
    if groups.gain < best / 2:
        return None, "the weights show roles more than groups"
    return groups.labels, f"groups carry {groups.gain / best:.0%} of the structure in the weights"


def choose_options(
    net: Network, informed: bool, given: dict[str, Any], seed: int, worded: bool = False
) -> tuple[dict[str, Any], str]:
    """The builder's options that were not `given`, and the reason for them, as part of a sentence.
    `informed` says that covariates or features will help, and `worded` that features will."""
    if not net.n_edges:
        return {}, "the network has no edges to choose by"
    forms = by_layer(given.get("weights"), 1 + len(given.get("layers", ())))
    weights, correctable = forms[0], all(map(can_correct_degrees, forms))
    if worded:
        chosen = correctable and "degree_corrected" not in given
        options: dict[str, Any] = {"degree_corrected": True} if chosen else {}
        return options, "features can mark communities that link in any pattern"
    trials = Trials(net, seed)
    if is_complete := net.weights is not None and is_nearly_complete(net):
        trials.groups = trials.blocks = Trial(net.sides, 0.0)  # such links show nothing
    share = trials.share_of_groups()
    groups = share >= 1 / 2
    labels = (trials.groups if groups else trials.blocks).labels
    hubs = not is_complete and bool(degree_dispersion(trials.net, labels))
    if "pair_covariates" in given:
        options = {"degree_corrected": hubs or weights == "counts", "edge_prior": "learned"}
        left = {name: value for name, value in options.items() if value and name not in given}
        return left, "what the covariates of pairs leave unexplained may follow any pattern"
    if informed and not hubs:
        return {}, "degrees vary little within communities, and attributes may mark any pattern"
    core = hubs and not groups and trials.has_core()
    # These likelihoods do not leave the links as the trials saw them, and counts make hubs.
    is_joint = not set(forms) <= {None, *SEPARATE}
    corrected = correctable and ((hubs and not core) or (groups and is_joint))
    options = {"degree_corrected": corrected, "assortative": groups}
    is_blank = net.weights is not None and not (groups or trials.blocks.gain or net.two_mode)
    if is_blank and (found := _by_weights(net, str(weights), corrected, trials.rng)):
        why = f"the links show no communities, and {found[1]}"
        if found[0] is not None:
            options["assortative"], labels = True, found[0]
    elif groups:
        why = f"densely linked groups carry {share:.0%} of the structure found"
        if trials.needs_one_rate():
            options["assortative"], labels = "homogeneous", trials.even.labels
    elif net.two_mode:
        why = "the network has two sides"
    elif core:
        why = "a few clear classes of nodes explain the degrees"
    elif trials.blocks.gain:
        why = "who links to whom matters more here than densely linked groups do"
    else:
        why = "a short search found no clear groups"
        if corrected and not informed:
            # Free blocks would sort the nodes by degree after all.
            options["assortative"], labels = "homogeneous", np.zeros_like(labels)
    if corrected and hubs:
        why += ", and some nodes have far more links than others of their kind"
    form = options | given
    is_like_the_trials = form["degree_corrected"] or not (is_joint or "layers" in given)
    if options["assortative"] and form["assortative"] and is_like_the_trials:
        options["edge_prior"] = trials.prior_of_groups(
            labels, form["degree_corrected"], form["assortative"]
        )
    return {name: value for name, value in options.items() if value and name not in given}, why


def feature_weight(model: pm.Model, net: Network) -> float | None:
    """A higher one than the builder's, if the links call for it. That discounts the features so
    that they do not drown the links, and where links are the more numerous they would drown."""
    term = model["features"]
    balanced = min(1.0, 2 * net.n_edges / observed_value(model, term)[:, 2].sum())
    usual = constant(model, inputs_of(term)[-1])
    return round(float(balanced), 2) if usual is not None and balanced > usual else None
