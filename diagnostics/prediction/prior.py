"""Networks from a model's prior: what does it expect before it sees any link?"""

from collections.abc import Iterator
from dataclasses import dataclass
from itertools import islice

import numpy as np
import pymc as pm

from pymc_sbm.diagnostics.prediction.checks import PredictiveCheck, check_against, network_from
from pymc_sbm.models.description.reading import describe
from pymc_sbm.models.distributions.weights.base import weighted_law
from pymc_sbm.models.graph.inspection import inputs_of
from pymc_sbm.models.graph.ownership import require_all_owned
from pymc_sbm.networks.errors import InputError, examples, require_choice, require_count
from pymc_sbm.networks.limits import require_memory
from pymc_sbm.networks.network import Network


@dataclass(frozen=True, repr=False)
class PriorPredictive(PredictiveCheck):
    """A `PredictiveCheck` of the prior, which is also a sequence of its networks.

    Attributes
    ----------
    table, simulated, degrees
        As in `PredictiveCheck`.
    verdicts : dict
        Empty, because a prior is not expected to match the network.
    networks : list of Network
        The networks that were drawn.
    """

    networks: list[Network]

    def __len__(self) -> int:
        return len(self.networks)

    def __iter__(self) -> Iterator[Network]:
        return iter(self.networks)

    def __getitem__(self, index: int) -> Network:
        return self.networks[index]


def prior_predictive(
    model: pm.Model, draws: int = 200, seed: int | None = None, *, layer: str | None = None
) -> PriorPredictive:
    """See what networks a model expects before it has seen any link, to check its priors.

    They have weights only under ``weights="lognormal"`` and "signed". The communities are drawn
    without regard to the observed values of covariates or outcomes.

    Parameters
    ----------
    model : pymc.Model
        Any model of a network, without a ``pm.Potential``.
    draws : int
        The number of networks.
    seed : int, optional
        Makes the result repeatable.
    layer : str, optional
        Which of several networks to draw, such as "edges_2". By default the first.

    Returns
    -------
    PriorPredictive
        The ``networks``, and a ``table`` that compares them with the observed one, as `Fit.check`
        does.

    Examples
    --------
    >>> import pymc_sbm as sbm
    >>> prior = prior_predictive(sbm.mfm(sbm.examples.karate_club()), 20, seed=1)
    >>> prior.networks[0].n_nodes, prior.simulated.shape
    (34, (20, 5))
    """
    if not isinstance(model, pm.Model):
        raise InputError(f"Expected a model, such as sbm.mfm(net), not a {type(model).__name__}.")
    require_all_owned(model)
    if model.potentials:
        raise InputError(
            f"Draws from the prior would ignore {examples(p.name for p in model.potentials)}, "
            "because a potential cannot be drawn. Use the model without it."
        )
    layers = {rv.name: rv for rv in describe(model).networks}
    layer = next(iter(layers)) if layer is None else layer
    require_choice("layer", layer, layers)
    network, rng = describe(model).network_in(layers[layer]), np.random.default_rng(seed)
    require_memory(
        (8 * require_count("draws", draws) + 60) * network.n_pairs,
        f"Keeping {draws:,} networks from the prior, which may link half of all pairs,",
        "Ask for fewer draws, or build the model on a part of the network.",
    )
    terms = [layers[layer], *describe(model).weights_of(layers[layer])]
    ops, inputs = [rv.owner.op for rv in terms], [inputs_of(rv) for rv in terms]
    outputs, seed = [value for own in inputs for value in own], int(rng.integers(2**31))
    draw = pm.compile([], outputs, random_seed=seed, mode="FAST_COMPILE")

    def drawn() -> Network:
        values = iter(draw())
        links, *factors = (
            op.draw_prior_law(rng, *islice(values, len(own))) for op, own in zip(ops, inputs)
        )
        law = weighted_law(ops, links, factors)
        return network_from(law, network, rng, rng if factors else None)

    try:
        networks = [drawn() for _ in range(draws)]
    except NotImplementedError as error:
        raise InputError(
            "A flat prior cannot be drawn from. Give every variable a proper one."
        ) from error
    return PriorPredictive(**vars(check_against(network, networks)), networks=networks)
