"""Hide links, learn to find them again, and apply that to the whole network."""

import time
from collections.abc import Sequence
from functools import partial
from typing import Any

import numpy as np

from pymc_sbm.diagnostics.draws import points
from pymc_sbm.diagnostics.links.folds import PARTS, TEST, examples_of
from pymc_sbm.diagnostics.links.inputs import NodeData
from pymc_sbm.diagnostics.links.learner import Learner
from pymc_sbm.diagnostics.links.node_data import degree_likeness, embedding
from pymc_sbm.diagnostics.links.posteriors import (
    BLOCK_LENGTH,
    BlockDraws,
    FactorDraws,
    block_model,
    has_factors,
)
from pymc_sbm.diagnostics.links.stack import (
    LEARNERS,
    assembled,
    aucs_alone,
    score_of,
    training_sets,
    weighed_terms,
)
from pymc_sbm.fitting import chosen_seed, fit_all
from pymc_sbm.links.result import Links, Parts
from pymc_sbm.networks.attribute_kinds import as_names
from pymc_sbm.networks.attributes import split_covariates
from pymc_sbm.networks.errors import (
    InputError,
    counted,
    examples,
    require_count,
    require_share,
    warn,
)
from pymc_sbm.networks.features import features_of
from pymc_sbm.networks.network import Network, require_network
from pymc_sbm.samplers.blocks.search.trial import brief_steps
from pymc_sbm.samplers.first_run import announcing_compilation
from pymc_sbm.samplers.running import run_jobs, usable_cores

_FEWEST = 30  # links, and unlinked pairs
_FOLD_WORK = 200_000  # folds times the network's size
_CHAINS, _FACTOR_CHAINS = 2, 4
_TRACKS = 0.8  # a rank correlation with the degrees; docs/links.md has the measurements


def predict_links(
    net: Network,
    covariates: str | Sequence[str] | None = None,
    features: Any = None,
    *,
    missing: float = 0.1,
    seed: int | None = None,
    progress: bool = True,
    cores: int | None = None,
) -> Links:
    """Find the links that a network is most likely missing. There is no model to choose.

    It hides some links, and learns how best to combine many scores to find them again: shared
    neighbours, walks, degrees, a block model, an edge partition model, any direction and weights,
    and the attributes and features that you give.

    Parameters
    ----------
    net : Network
        The network, with at least 30 links and 30 unlinked pairs.
    covariates : list of str, optional
        The node attributes to use; by default none. Do not name any that were computed from the
        links, such as a degree or a community, since those know the hidden ones.
    features : SciPy sparse matrix or DataFrame, optional
        Counts of words or other features, one row for each node.
    missing : float
        The share of the true links that you take to be missing. It scales the probabilities.
    seed : int, optional
        Makes the result repeatable. By default one is chosen and recorded.
    progress : bool
        Show a progress bar.
    cores : int, optional
        Processes to use. By default, as many as there are processors to use.

    Returns
    -------
    Links
        Print it for a summary. ``missing_links()`` lists the likeliest pairs, with reasons.
    """
    net, began = require_network(net), time.perf_counter()
    _require_enough(net)
    missing, seed = require_share("missing", missing), chosen_seed(seed)
    cores = usable_cores() if cores is None else require_count("cores", cores)
    data = _node_data(net, covariates, features)
    model, (tune, draws, thin, _) = block_model(net), BLOCK_LENGTH
    options = {"tune": tune, "draws": draws, "thin": thin, "step": brief_steps(model)}
    (fit,) = fit_all([model], _CHAINS, cores, seed, progress, **options)
    count = int(np.clip(_FOLD_WORK // (net.n_edges + 3 * net.n_nodes), LEARNERS, PARTS))
    jobs: list[Any] = [partial(examples_of, net, data, seed, part, count) for part in range(count)]
    chains = range(_FACTOR_CHAINS * has_factors(net))
    jobs += [partial(FactorDraws.sampled, net, [seed, PARTS, chain]) for chain in chains]
    with announcing_compilation(progress):
        done = run_jobs(jobs, cores, "Hiding links, and scoring them" if progress else None)
        folds, drawn = done[:count], done[count:]
        sets = training_sets(folds)
        jobs = [partial(Learner.trained, own, seed) for own in sets]
        jobs.append(partial(aucs_alone, sets[-1], folds[TEST]))
        *learners, tested, alone = run_jobs(jobs, cores, "Learning" if progress else None)
    stack, score = assembled(folds, learners), score_of(tested, folds)
    blocks = BlockDraws.of(model, points(fit, model, _CHAINS * draws))
    factors = FactorDraws(*map(np.concatenate, zip(*drawn))) if drawn else None
    terms = weighed_terms(stack, tested, alone, folds, seed)
    seconds = round(time.perf_counter() - began, 2)
    settings = {"seed": seed, "folds": count, "missing": missing, "seconds": seconds}
    return Links(Parts(net, data, blocks, factors, stack, score, terms, settings), fit)


def _require_enough(net: Network) -> None:
    unlinked = net.n_pairs - net.n_edges
    if not unlinked:
        raise InputError(
            "Every observed pair is linked, so nothing shows what an unlinked pair is like. To "
            "predict weights, use find_communities and fit.predict_weights; or drop weak links."
        )
    if min(net.n_edges, unlinked) < _FEWEST:
        raise InputError(
            f"The network is too small to hide links from and learn: it has "
            f"{counted(net.n_edges, 'link')} and {counted(unlinked, 'unlinked pair')}, and needs "
            f"{_FEWEST} of each. Use find_communities, and then fit.missing_links (predict --top)."
        )


def _node_data(net: Network, covariates: str | Sequence[str] | None, given: Any) -> NodeData:
    names = as_names(covariates)
    numbers, _ = split_covariates(net, names)  # refuses now what each fold would
    if tracking := [name for name, own in numbers.items() if degree_likeness(net, own) > _TRACKS]:
        warn(
            f"The number of links of a node is closely tracked by {examples(tracking)}. An "
            "attribute that was computed from the links knows the hidden ones, which flatters the "
            "score and misleads the list. If so, leave it out of covariates= (--covariates)."
        )
    features = None if given is None else features_of(net, given)
    signed = net.weights is not None and bool((net.weights < 0).any())
    return NodeData(names, features, None if features is None else embedding(features), signed)
