"""Recognise an edge partition model in a graph: which variable plays which part.

An expression must be built from operations that treat all values alike (see `rational`). It is
then identified by its value at a random point, so it does not matter how a user spelled it.
"""

from collections.abc import Callable
from types import UnionType
from typing import Any

import numpy as np
import pymc as pm
from pytensor.graph.basic import Variable
from pytensor.graph.replace import clone_replace

from pymc_sbm.models.arrays import triangle_index
from pymc_sbm.models.description.rational import is_rational
from pymc_sbm.models.distributions.networks.bernoulli_poisson import BernoulliPoissonRV
from pymc_sbm.models.graph.data_watch import DataWatch
from pymc_sbm.models.graph.inspection import children, inputs_of, random_parents, scale_of
from pymc_sbm.networks.errors import InputError

Family = type | UnionType  # of distributions


def _rounded(ratio: Any) -> float:
    """Its last bit depends on the values that probed the graph, and would defeat the seed."""
    return float(f"{ratio:.13g}")


def _refusal(rv: Variable, problem: str) -> InputError:
    return InputError(
        f"The Gibbs sampler of the edge partition models cannot take {rv.name!r}: {problem}. "
        "Keep to the form of hgp_epm, gp_epm or agm, or choose the steps yourself with step=."
    )


class Parts:
    """`roles` has the variables that the step updates, under the names that the builders use.

    A rate or probability with another prior is left to other steps. A shape is not: the values
    that it would be judged by underflow, so such a model is refused.
    """

    def __init__(self, model: pm.Model) -> None:
        terms = [rv for rv in model.observed_RVs if isinstance(rv.owner.op, BernoulliPoissonRV)]
        if len(terms) != 1:
            raise InputError("EdgePartitionGibbs needs exactly one observed sbm.BernoulliPoisson.")
        self.model, self.term = model, terms[0]
        self.roles: dict[str, Variable] = {}
        self._examined: list[Variable] = []
        self.share, self.xi = 0.0, 1.0
        self._values: dict[Variable, np.ndarray] = {}
        self._rng = np.random.default_rng(0)
        phi, interaction, _ = inputs_of(self.term)
        self._affiliations(phi)
        self._weights(interaction)
        self._claim("epsilon", self.term, 2, pm.Gamma, lambda value: value)
        for role, rv in self.roles.items():
            if isinstance(rv.owner.op, pm.Gamma):
                known = {self.roles.get(name) for name in _SHAPED_BY.get(role, ())}
                for parent in random_parents(model, inputs_of(rv)[:1]) - known:
                    raise _refusal(
                        parent,
                        f"it sets the shape of {rv.name!r} in another way, or with another prior",
                    )
            for term in children(model, rv):
                if sum(rv in random_parents(model, [x]) for x in term.owner.inputs) > 1:
                    raise _refusal(rv, f"{term.name!r} uses it twice")
        # What was concluded from these holds only while their data stay as they are.
        self.data = DataWatch(model, [*self._examined, model.rvs_to_values[self.term]])

    def _value(self, rv: Variable) -> np.ndarray:
        """A random value of the right shape."""
        if rv not in self._values:
            shape = np.shape(self._evaluate_draw(rv))
            if isinstance(rv.owner.op, pm.Bernoulli) and len(shape) == 2:
                # Zeros and ones would hide a mask, or an entry that was moved.
                self._values[rv] = self._rng.integers(2, 10**6, size=shape)
            else:
                self._values[rv] = self._rng.uniform(0.2, 0.9, shape)
        return self._values[rv]

    def _evaluate_draw(self, rv: Variable) -> np.ndarray:
        return self._evaluate(rv.owner.clone().outputs[1])

    def _evaluate(self, expression: Variable) -> np.ndarray:
        parents = random_parents(self.model, [expression])
        given = {rv: rv.type.make_constant(self._value(rv).astype(rv.dtype)) for rv in parents}
        return np.asarray(clone_replace(expression, given).eval(mode="FAST_COMPILE"))

    def _equals(self, expression: Variable, expected: np.ndarray) -> bool:
        self._examined.append(expression)
        if not is_rational(self.model, expression):
            return False
        found = self._evaluate(expression)
        try:
            return np.allclose(found, expected, rtol=1e-12, atol=0)
        except ValueError:  # the shapes differ
            return False

    def _find(
        self,
        expression: Variable,
        family: Family,
        form: Callable[[np.ndarray], Any],
        users: list[Variable],
    ) -> list[Variable]:
        """The variable, if any, that only `users` use, and whose `form` the expression is."""
        parents = random_parents(self.model, [expression])
        return [
            rv
            for rv in parents
            if len(parents) == 1
            and self._is_usable(rv, family, users)
            and self._equals(expression, form(self._value(rv)))
        ]

    def _is_usable(self, rv: Variable, family: Family, users: list[Variable]) -> bool:
        scale = scale_of(self.model, rv)
        if not isinstance(rv.owner.op, family) or scale is None:
            return False
        low, high = scale.bounds  # a conjugate draw knows nothing of a transform's bounds
        whole = np.all(low <= 0) and np.all(
            high >= (np.inf if isinstance(rv.owner.op, pm.Gamma) else 1)
        )
        return bool(whole) and set(children(self.model, rv)) <= set(users)

    def _claim(
        self,
        role: str,
        child: Variable,
        which: int,
        family: Family,
        form: Callable[[np.ndarray], Any],
        shape: tuple = (),
    ) -> None:
        for rv in self._find(inputs_of(child)[which], family, form, [child]):
            if self._value(rv).shape == shape:
                self.roles[role] = rv

    def _require(
        self, role: str, expression: Variable, family: Family, form: Callable, users: list[Variable]
    ) -> Variable:
        for rv in self._find(expression, family, form, users):
            if np.shape(form(self._value(rv))) == self._evaluate(expression).shape:
                self.roles[role] = rv
                return rv
        parents = random_parents(self.model, [expression])
        culprit = min(parents, key=lambda rv: rv.name, default=self.term)
        raise _refusal(
            culprit,
            f"as {role} it must enter the likelihood as it is, with the usual prior and transform, "
            "and have no other use",
        )

    def _affiliations(self, expression: Variable) -> None:
        phi = self._require(
            "phi", expression, pm.Gamma | pm.Bernoulli, lambda value: value, [self.term]
        )
        self.n, self.k = self._value(phi).shape
        self.binary = isinstance(phi.owner.op, pm.Bernoulli)
        for parameter in inputs_of(phi):
            if not parameter.type.broadcastable[-1] and not self._equals(
                parameter, self._evaluate(parameter)[:, :1]
            ):
                raise _refusal(phi, "its prior must be the same for every community")
        if self.binary:
            self._claim("pi", phi, 0, pm.Beta, lambda value: value.reshape(-1, 1), (self.n,))
        else:
            self._claim("a", phi, 0, pm.Gamma, lambda value: value.reshape(-1, 1), (self.n,))
            self._claim("c", phi, 1, pm.Gamma, lambda value: 1 / value.reshape(-1, 1), (self.n,))

    def _weights(self, interaction: Variable) -> None:
        if interaction.ndim == 1:
            r = self._require("r", interaction, pm.Gamma, lambda value: value, [self.term])
        else:
            r = self._interactions(interaction)
            if self.binary:
                raise _refusal(self.roles["lam"], "binary memberships need a diagonal interaction")
        if self._value(r).shape != (self.k,):
            raise _refusal(r, f"it needs one value for each of the {self.k} communities")
        shape = inputs_of(r)[0]
        for rv in random_parents(self.model, [shape]):
            if self._value(rv).shape == ():
                self.share = _rounded(np.mean(self._evaluate(shape)) / self._value(rv))
                del self._values[rv]  # so that proportionality is tested at a second value
                self._claim("gamma0", r, 0, pm.Gamma, lambda value: self.share * value)
                if "gamma0" not in self.roles and self._takes_any_prior(rv, r):
                    self.roles["gamma0"] = rv
        self._claim("c0", r, 1, pm.Gamma, lambda value: 1 / value)

    def _takes_any_prior(self, mass: Variable, r: Variable) -> bool:
        """Whether gamma0 has a positive prior that is not a gamma, and no other use."""
        shape = inputs_of(r)[0]
        return (
            not isinstance(mass.owner.op, pm.Gamma)
            and "float" in mass.dtype
            and (scale := scale_of(self.model, mass)) is not None
            and bool(np.all(scale.bounds[0] >= 0))
            and children(self.model, mass) == [r]
            and not random_parents(self.model, mass.owner.inputs)
            and random_parents(self.model, [shape]) == {mass}
            and self._equals(shape, self.share * self._value(mass))
        )

    def _interactions(self, interaction: Variable) -> Variable:
        first, second = np.triu_indices(self.k)

        def mirrored(value: np.ndarray) -> Any:
            return value[triangle_index(self.k)] if value.shape == first.shape else np.nan

        lam = self._require("lam", interaction, pm.Gamma, mirrored, [self.term])
        self._claim("beta", lam, 1, pm.Gamma, lambda value: 1 / value)
        shape = inputs_of(lam)[0]
        for rv in random_parents(self.model, [shape]):
            role = {(): "xi", (self.k,): "r"}.get(self._value(rv).shape)
            if role and self._is_usable(rv, pm.Gamma, [lam]):
                self.roles[role] = rv
            else:
                raise _refusal(
                    rv, f"in the shape of {lam.name!r} it needs a gamma prior, and no other use"
                )
        if "r" in self.roles:
            r = self._value(self.roles["r"])
            self.xi = _rounded(self._evaluate(shape).flat[0] / r[0])
            xi = self._value(self.roles["xi"]) if "xi" in self.roles else self.xi
            if self._equals(shape, r[first] * np.where(first == second, xi, r[second])):
                return self.roles["r"]
        raise _refusal(lam, "its shape must be xi r_k on the diagonal, and r_k r_m elsewhere")


_SHAPED_BY = {"phi": ["a"], "lam": ["r", "xi"], "r": ["gamma0"]}
