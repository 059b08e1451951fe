"""Which variables of a block model are the parameters that its steps know."""

import numpy as np
import pymc as pm
from pytensor.graph.basic import Variable
from pytensor.tensor.basic import MakeVector

from pymc_sbm.models.arrays import unbroadcast
from pymc_sbm.models.description.priors import bounded_gamma, log_prior
from pymc_sbm.models.distributions.covariates.multinomial import BlockMultinomialRV
from pymc_sbm.models.distributions.covariates.normal import BlockNormalRV
from pymc_sbm.models.distributions.networks.block_likelihood import EdgesRV
from pymc_sbm.models.distributions.networks.degree_corrected import PartlyObservedRV
from pymc_sbm.models.distributions.networks.latent_counts import are_extra_counts, counted
from pymc_sbm.models.distributions.networks.regression import RegressionRV
from pymc_sbm.models.distributions.weights.lognormal import BlockLogNormalRV
from pymc_sbm.models.graph.inspection import (
    children,
    constant,
    inputs_of,
    observed_value,
    random_parents,
    scale_of,
)

EFFECTS, PROPENSITIES, LEFT = 3, 4, 5  # among the term's inputs

_PRIORS = {EFFECTS: (pm.Normal, "plain"), PROPENSITIES: (pm.Gamma, "log")}

_WEIGHT_KINDS = ("mean",) * 2 + ("scale",) * 4 + ("effects",)  # of `weight_parameters`


def hyperparameters_of(layer: Variable) -> list[Variable]:
    """Its inputs, but for the labels and whatever it has for each node or link."""
    paired, parameters = layer.owner.op.n_paired, inputs_of(layer)[1:]
    return [*parameters[:paired], *(value for value in parameters[paired:] if not value.ndim)]


def is_partly_observed(term: Variable) -> bool:
    """Whether it has both degree correction and unobserved pairs."""
    return isinstance(counted(term.owner.op), PartlyObservedRV)


def has_own_propensities(model: pm.Model, term: Variable) -> bool:
    """Whether they still have the prior that `BlockDegreeCorrected` gave them, and no other use."""
    concentration, raw = inputs_of(term)[3:5]
    if not scale_of(model, raw) or not isinstance(raw.owner.op, pm.Gamma):
        return False
    shape, scale = map(unbroadcast, inputs_of(raw))
    same = shape is concentration or (
        constant(model, concentration) is not None
        and np.all(constant(model, shape) == constant(model, concentration))
    )
    return bool(same and np.all(constant(model, scale) == 1) and children(model, raw) == [term])


def explicit_propensities(model: pm.Model) -> dict[Variable, Variable]:
    """Those that unobserved pairs call for, each with its network."""
    return {
        inputs_of(term)[4]: term
        for term in model.observed_RVs
        if is_partly_observed(term) and has_own_propensities(model, term)
    }


def are_free_counts(model: pm.Model, rv: Variable) -> bool:
    """Whether they are extra counts on which only their network depends."""
    return are_extra_counts(rv) and rv in model.free_RVs and len(children(model, rv)) == 1


def layers_using(model: pm.Model, rv: Variable) -> list[Variable]:
    """Explicit propensities stand for their network."""
    propensities = explicit_propensities(model)
    return list(dict.fromkeys(propensities.get(term, term) for term in children(model, rv)))


def is_block_prior(model: pm.Model, rv: Variable) -> bool:
    def is_plain_use(term: Variable) -> bool:
        if term not in model.observed_RVs or not isinstance(term.owner.op, EdgesRV):
            return False
        if isinstance(term.owner.op, BlockLogNormalRV):
            return False
        rest = [value for value in inputs_of(term) if value not in hyperparameters_of(term)]
        return rv not in random_parents(model, rest)

    layers = layers_using(model, rv)
    return bool(layers) and all(map(is_plain_use, layers)) and bool(log_prior(model, rv))


def is_covariate_scale(model: pm.Model, rv: Variable) -> bool:
    term, *others = children(model, rv) or [None]
    if others or term not in model.observed_RVs or not isinstance(term.owner.op, BlockNormalRV):
        return False
    inputs = inputs_of(term)[:3]
    rest = [value for value in inputs if value is not rv]
    prior = bounded_gamma(model, rv)
    return (
        len(rest) == 2
        and rv not in random_parents(model, rest)
        and prior is not None
        and len(prior) == observed_value(model, term)[0].size
    )


def is_feature_concentration(model: pm.Model, rv: Variable) -> bool:
    term, *others = children(model, rv) or [None]
    if others or term not in model.observed_RVs:
        return False
    if not isinstance(term.owner.op, BlockMultinomialRV):
        return False
    z, concentration, weight = inputs_of(term)
    return (
        concentration is rv
        and rv not in random_parents(model, [z, weight])
        and bounded_gamma(model, rv) is not None
    )


def regression_using(model: pm.Model, rv: Variable) -> Variable | None:
    """The term that alone uses it, and as just one input, if this step knows its prior."""
    terms, scale = children(model, rv), scale_of(model, rv)
    if len(terms) != 1 or terms[0] not in model.observed_RVs or scale is None:
        return None
    if not isinstance(terms[0].owner.op, RegressionRV):
        return None
    inputs = inputs_of(terms[0])
    places = [at for at, own in enumerate(inputs) if rv in random_parents(model, [own])]
    if len(places) != 1 or inputs[places[0]] is not rv or places[0] < EFFECTS:
        return None
    if places[0] == LEFT:
        return terms[0]
    kind, stored = _PRIORS[places[0]]
    is_alike = places[0] == EFFECTS or not any(unbroadcast(own).ndim for own in inputs_of(rv))
    return terms[0] if isinstance(rv.owner.op, kind) and scale.kind == stored and is_alike else None


def _is_concentration(model: pm.Model, rv: Variable) -> bool:
    users = children(model, rv)
    are_ours = (
        isinstance(own.owner.op, pm.Gamma) and regression_using(model, own) is not None
        for own in users
    )
    return bool(users) and all(are_ours) and log_prior(model, rv) is not None


def is_pair_effect(model: pm.Model, rv: Variable) -> bool:
    return regression_using(model, rv) is not None or _is_concentration(model, rv)


def effect_sd(model: pm.Model, term: Variable) -> Variable | None:
    """That of a term's effects, if they are a free variable that is normal about 0 and has no other
    use."""
    effects = inputs_of(term)[-1]
    scale = scale_of(model, effects)
    if not (scale and scale.kind == "plain" and isinstance(effects.owner.op, pm.Normal)):
        return None
    mean, sd = map(unbroadcast, inputs_of(effects))
    is_plain = not sd.ndim and np.all(constant(model, mean) == 0)
    is_alone = effects not in random_parents(model, inputs_of(term)[:-1])
    return sd if is_plain and is_alone and children(model, effects) == [term] else None


def weight_parameters(model: pm.Model, term: Variable) -> list[Variable]:
    """Its mean, spread and sd between communities and within, and then any `effect_sd`."""
    places = [
        own
        for pair in inputs_of(term)[1:4]
        for own in (
            pair.owner.inputs if pair.owner and isinstance(pair.owner.op, MakeVector) else pair
        )
    ]
    return places if (sd := effect_sd(model, term)) is None else [*places, sd]


def weight_prior(model: pm.Model, rv: Variable, is_mean: bool) -> np.ndarray | None:
    """Shape, rate, low, high, quadratic, centre and precision, as `weight_gibbs` has them. None
    for a prior of another form."""
    scale, given = scale_of(model, rv), [constant(model, value) for value in inputs_of(rv)]
    if rv.ndim or scale is None or any(value is None for value in given):
        return None
    op, row = rv.owner.op, np.array([0, 0, *scale.bounds, 0, 0, 0], float)
    if isinstance(op, pm.Normal if is_mean else pm.LogNormal):
        mean, sd = np.array(given, float)
        row[-2:] = mean, sd**-2
        return None if is_mean and scale.kind != "plain" else row
    if is_mean:
        return None
    if isinstance(op, pm.HalfNormal) and given[0] == 0:
        row[[0, 4]] = 1, 0.5 / np.array(given, float)[1] ** 2
        return row
    gamma = bounded_gamma(model, rv)
    return None if gamma is None else np.append(gamma[0], [0, 0, 0])


def weights_using(model: pm.Model, rv: Variable) -> Variable | None:
    """The term whose effects this is, or whose parameter and nothing else."""
    users = children(model, rv)
    for term in model.observed_RVs:
        if not isinstance(term.owner.op, BlockLogNormalRV):
            continue
        places, (z, *_, effects) = weight_parameters(model, term), inputs_of(term)
        if rv is effects:
            return term if len(places) == len(_WEIGHT_KINDS) else None
        roles = {kind for kind, value in zip(_WEIGHT_KINDS, places) if value is rv}
        rest = [z, effects, *(value for value in places if value is not rv)]
        is_alone = users == [effects if roles == {"effects"} else term]
        if len(roles) == 1 and is_alone and rv not in random_parents(model, rest):
            return None if weight_prior(model, rv, roles == {"mean"}) is None else term
    return None
