"""The public surface of the installed package. The reference shows it, and tests check it."""

import inspect
import pkgutil
from functools import cached_property

import pymc as pm

import pymc_sbm as sbm

FOR_EXTENDING = {
    "pymc_sbm.models.terms": ["TermDistribution", "CovariateRV", "NodeTerm", "SparseFactor"],
    "pymc_sbm.models.arrays": ["parameter", "label_vector", "occupied"],
}
LAYERS = ("models", "networks", "samplers")  # whose public names the package itself has
# Shared between our own modules, and no promise to users.
INTERNAL = {
    "Network": "from_listing are_pairs column positions locate keys fingerprint observed_pairs",
    "pymc_sbm.networks.simulate": "draw_block_edges calf_coefficients",
    "HoldOut": "scores_of",
    "Fit": "family",
    "DynamicFit": "family",
    "CovariateRV": "perform replicate start",
    "TermDistribution": "arguments",
}


def is_ours(value):
    return getattr(value, "__module__", "").startswith("pymc_sbm")


def is_distribution(value):
    base = sbm.models.terms.TermDistribution
    return inspect.isclass(value) and issubclass(value, base) and value is not base


def function_of(member):
    """The function behind a method or a property, or None for a plain attribute."""
    for kind, inner in ((property, "fget"), (cached_property, "func"), (classmethod, "__func__")):
        if isinstance(member, kind):
            return getattr(member, inner)
    return member if inspect.isfunction(member) else None


def members(cls):
    """A class's public methods and properties. Those of a step are for PyMC to call."""
    if is_distribution(cls):
        return {"dist": inspect.getattr_static(cls, "dist")}
    if issubclass(cls, pm.step_methods.compound.BlockedStep):
        return {}
    found = {}
    for base in filter(is_ours, cls.__mro__[::-1]):
        found |= {name: value for name, value in vars(base).items() if function_of(value)}
    internal = INTERNAL.get(cls.__name__, "").split()
    return {k: v for k, v in found.items() if not k.startswith("_") and k not in internal}


def signature_of(value):
    """What a user passes. A distribution takes a name, its parameters, and the data."""
    if inspect.isclass(value) and issubclass(value, pm.step_methods.compound.BlockedStep):
        return inspect.signature(value.__init__)  # PyMC's __new__ takes anything
    if not is_distribution(value):
        return inspect.signature(value)
    make = inspect.Parameter
    given = dict(inspect.signature(value.dist).parameters)
    if "z" in (own := inspect.signature(value.__new__).parameters):
        given |= own
    arguments = value.arguments()
    if "n" not in arguments:
        arguments.append("observed")
    defaults = {"n_rows": 0, "shared": None}
    keywords = {
        k: make(k, make.KEYWORD_ONLY, default=defaults.get(k, make.empty)) for k in arguments
    }
    parameters = [given.get(name, keywords[name]) for name in arguments]
    return inspect.Signature([make("name", make.POSITIONAL_OR_KEYWORD), *parameters])


def _exported(module):
    own = (k for k, v in vars(module).items() if getattr(v, "__module__", "") == module.__name__)
    internal = INTERNAL.get(module.__name__, "").split()
    return getattr(module, "__all__", [k for k in own if k[0] != "_" and k not in internal])


def _returned_class(function):
    function = inspect.unwrap(function)
    result = function.__annotations__.get("return")
    if isinstance(result, str):  # postponed, and so a name in the function's module
        first, *rest = result.split(".")
        result = function.__globals__.get(first)
        for name in rest:
            result = getattr(result, name, None)
    return result if inspect.isclass(result) and is_ours(result) else None


def public_names():
    """Every public function and class by its full name, with the classes of their results."""
    found = {}

    def add(name, value):
        if inspect.ismodule(value):
            for inner in _exported(value):
                add(f"{name}.{inner}", getattr(value, inner))
        elif value not in found.values():
            found[name] = value

    names = {name: getattr(sbm, name) for name in sbm.__all__ if name not in LAYERS}
    for name in sorted(names, key=lambda name: inspect.ismodule(names[name])):
        add(f"pymc_sbm.{name}", names[name])
    for module, own in FOR_EXTENDING.items():
        for name in own:
            add(f"{module}.{name}", pkgutil.resolve_name(f"{module}:{name}"))
    for value in list(found.values()):
        functions = map(function_of, members(value).values()) if inspect.isclass(value) else [value]
        for result in filter(None, map(_returned_class, functions)):
            add(f"{result.__module__}.{result.__name__}", result)
    return found
