"""The options that all the block models' builders take, described once."""

import inspect
import re
import textwrap
from collections.abc import Callable
from typing import Any, TypeVar

F = TypeVar("F", bound=Callable[..., Any])


def with_shared_options(function: F) -> F:
    """Put their description where the docstring has ``{shared_options}``, for `help` to show."""
    if function.__doc__:  # not under python -OO
        function.__doc__ = re.sub(
            r"^( *)\{shared_options\}",
            lambda found: textwrap.indent(inspect.cleandoc(_OPTIONS), found[1]),
            function.__doc__,
            flags=re.MULTILINE,
        )
    return function


_OPTIONS = """
    degree_corrected : bool
        Give each node its own propensity to link. Use it if some nodes have far more links than
        others, or the communities may only sort the nodes by their number of links.
    assortative : bool or "homogeneous"
        Look for densely linked groups. True shares one link probability among all pairs of
        different communities. "homogeneous" also shares one within communities.
    weights : {"lognormal", "signed", "counts", "real"}, optional
        How to model the weights of a weighted network. "lognormal" suits most positive ones, and
        "signed" also takes negative ones. "counts" are Poisson, and "real" ones normal, without
        `degree_corrected`. By default the form is chosen as by `find_communities`, and the summary
        says why. With `layers`, a list gives each network its own.
    known : str or mapping, optional
        The given group of some nodes: the name of an attribute that is missing for the others, or
        groups by node id.
    layers : list of Network
        More networks on the same nodes, which share the communities. In the model they are named
        ``edges_2``, ``edges_3`` and so on.
    pair_covariates : DataFrame or dict, optional
        What is known about every pair, such as its distance: the columns source, target and one
        for each covariate, as from `Network.pair_table`; or n by n matrices, by name. The
        communities are then what these leave unexplained, and ``fit.effects`` has their effects.
"""
