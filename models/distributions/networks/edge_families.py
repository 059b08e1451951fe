"""The likelihoods among which the block models' builders choose, by `weights=` and degree
correction. A family is one file, which ends by registering itself here."""

from collections.abc import Callable, Mapping
from typing import Any, NamedTuple

import numpy as np

from pymc_sbm.networks.errors import InputError, require_choice
from pymc_sbm.networks.network import Network


class Hyperparameter(NamedTuple):
    argument: str  # of the distribution
    default: float | None
    bounds: tuple[float, float] = (0.0, np.inf)


class EdgeFamily(NamedTuple):
    distribution: Any  # it takes a name, z, a, b, the hyperparameters, shared= and observed=
    default_prior: Callable[[Network], tuple[float, float]] = lambda net: (1, 1)  # (a, b)
    scaled: Callable[[Network, Any], Any] = lambda net, b: b  # from `edge_prior`'s units
    hyperparameters: Mapping[str, Hyperparameter] = {}  # by the names that `edit` takes
    has_rates: bool = False  # whether a and b are those of a gamma prior, and not of a beta one


# These leave the links to the family without weights, and add terms of their own.
SEPARATE = ("lognormal", "signed")
_FAMILIES: dict[tuple[str | None, bool], EdgeFamily] = {}


def register(family: EdgeFamily, weights: str | None, degree_corrected: bool = False) -> None:
    """`weights` is None for a family of links alone."""
    _FAMILIES[weights, degree_corrected] = family


def require_form(weights: str | None) -> None:
    kinds = dict.fromkeys(kind for kind, _ in _FAMILIES)
    require_choice("value of weights= (--weights-as)", weights, [*kinds, *SEPARATE])


def can_correct_degrees(weights: str | None) -> bool:
    return weights in SEPARATE or (weights, True) in _FAMILIES


def edge_family(weights: str | None, degree_corrected: bool) -> EdgeFamily:
    if degree_corrected and not can_correct_degrees(weights):
        raise InputError(
            f"Degree correction cannot be combined with {weights} weights. Use "
            "weights='lognormal' or 'signed' (--weights-as), or drop the correction."
        )
    return _FAMILIES[None if weights in SEPARATE else weights, bool(degree_corrected)]
