"""Whatever edits are combined, a graph is refused or its step sees the density that PyMC does.

Each check works out the density that a step's reading of the graph implies, and compares its
differences with those of `compile_logp`. That the kernels sample such a density is tested apart.
"""

import cases
import numpy as np
import pymc as pm
import pytensor
import pytensor.tensor as pt
import pytest
from cases import N
from exact import canonical
from pymc.distributions.transforms import Interval
from scipy import special, stats

import pymc_sbm as sbm
from pymc_sbm.models.arrays import triangle_index
from pymc_sbm.models.graph.inspection import Reader, point_from_draw
from pymc_sbm.samplers import CovariateScales, EdgePartitionGibbs, LogitLabels

pytestmark = pytest.mark.long

K = 2
LINKS = cases.matrix(hidden=True)
NET = sbm.Network.from_adjacency(LINKS)
SEEN = np.triu(~np.isnan(LINKS), 1)
FUNCTIONS = [
    lambda x: pt.minimum(x, 1),
    lambda x: x * (x > 0.1),
    lambda x: x + 1e-9,
    lambda x: x[(0,) * x.ndim].set(1),
    lambda x: 2 * x,
    lambda x: x * 1.0,
    lambda x: 1 / (1 / (x + 0)) if "float" in x.dtype else x,
    lambda x: x.T.T,
    pt.sqrt,
]


@pytest.fixture(autouse=True)
def without_compiling():
    with pytensor.config.change_flags(mode="FAST_COMPILE"):
        yield


class Editor:
    """Declares variables, each with some chance of an edit."""

    def __init__(self, rng, chance):
        self.rng, self.chance, self.data = rng, chance, []

    def edits(self):
        return self.rng.random() < self.chance

    def pick(self, options):
        return options[self.rng.integers(len(options))]

    def shuffled(self, **makers):
        return {name: makers[name](name) for name in self.rng.permutation(list(makers)).tolist()}

    def used(self, x):
        if self.edits():
            x = self.pick(FUNCTIONS)(x)
        if self.edits():
            x = pm.Deterministic(f"copy{self.rng.integers(10**9)}", x)
        return x

    def number(self, name, value):
        if not self.edits():
            return value
        self.data.append(name)
        return pm.Data(name, value)

    def positive(self, name, first=2.0, second=1.5, shape=()):
        """A gamma variable, or what a user might put in its place."""

        def gamma(**options):
            return pm.Gamma(name, first, second, shape=shape, **options)

        if not self.edits():
            return self.used(gamma())
        self.data.append(name)
        others = [
            lambda: pm.Data(name, np.full(shape, 0.8)),
            lambda: pm.HalfNormal(name, shape=shape),
            lambda: pm.Uniform(name, 0.2, 3, shape=shape),
            lambda: gamma(default_transform=None),
            lambda: gamma(default_transform=Interval(0.3, 2.5), initval=np.ones(shape)),
        ]
        return self.used(self.pick(others)())

    def finish(self, model):
        """The edits that come after the graph is written."""
        if self.edits() and model.free_RVs:
            with model:
                pm.Potential("pull", -0.3 * (self.pick(model.free_RVs) ** 2).sum())
        rv = self.pick(model.free_RVs)
        if self.edits() and "float" in rv.dtype:
            model = pm.do(model, {rv.name: np.full(rv.shape.eval(mode="FAST_COMPILE"), 0.7)})
        return model

    def change_data(self, model):
        for data in model.data_vars:
            if data.name in self.data and data.dtype == "float64":
                pm.set_data({data.name: 0.6 * data.get_value()}, model=model)


def random_point(model, rng, spread=1.0):
    """Transformed values are anywhere, so natural ones reach all that the transforms allow."""
    point, shapes = {}, model.eval_rv_shapes()
    for rv in model.free_RVs:
        key, transformed = model.rvs_to_values[rv].name, model.rvs_to_transforms[rv] is not None
        noise = rng.normal(0, spread, shapes[key])
        if "int" in rv.dtype:
            point[key] = rng.integers(K, size=noise.shape)
        else:
            point[key] = (
                noise if transformed or isinstance(rv.owner.op, pm.Normal) else np.exp(noise)
            )
    return point


def assert_same_differences(model, points, implied):
    logp = model.compile_logp(jacobian=False, mode="FAST_COMPILE")
    expected = np.array([logp(point) for point in points])
    assert np.isfinite(expected).all()
    np.testing.assert_allclose(np.diff(implied), np.diff(expected), rtol=1e-7, atol=1e-6)


def block_model(edit):
    with pm.Model() as model:
        made = edit.shuffled(
            z=lambda name: edit.pick([sbm.CRP, sbm.MFM])(name, edit.positive("alpha"), n=N),
            sigma=lambda name: edit.positive(name, shape=2),
            tau=lambda name: edit.positive(name, shape=2),
            b=edit.positive,
        )
        z = made["z"]
        edit.shuffled(
            x=lambda name: sbm.BlockNormal(name, z, made["sigma"], made["tau"], observed=cases.X),
            party=lambda name: sbm.BlockCategorical(
                name, z, edit.number("gamma", 0.5), observed=cases.PARTY
            ),
            edges=lambda name: sbm.BlockBernoulli(name, z, 0.6, made["b"], observed=NET),
        )
        if edit.edits():
            pm.Potential("together", edit.positive("strength") * pt.eq(z[0], z[3]))
    return edit.finish(model)


def check_blocks(model, rng):
    step, point = sbm.CollapsedGibbs([model["z"]], model=model, rng=rng), random_point(model, rng)
    points, implied = [], []
    for _ in range(4):
        moved, (found,) = step.step({**point, "z": rng.integers(3, size=N)})
        points.append(moved)
        implied.append(found["partition_logp"])
    if not step.others:
        points.append({**point, "z": np.array(canonical(rng.integers(4, size=N)))})
        step.partition.read(points[-1])
        step.partition.load(points[-1]["z"])
        implied.append(sum(step.partition.log_density()))
    assert_same_differences(model, points, implied)
    for rv in model.free_RVs:
        if CovariateScales.handles(model, rv):
            check_scale(model, rv, points[0], rng)


def check_scale(model, rv, point, rng):
    step, key = CovariateScales([rv], model=model, rng=rng), model.rvs_to_values[rv].name
    ((_, bounds, scale),) = step.terms[0].updates
    shape, rate, low, high = bounds.T
    likelihood = model.compile_logp(model["x"], mode="FAST_COMPILE")
    points = [point := step.step(point)[0] for _ in range(6)]
    values = np.array([scale.read(point) for point in points])
    assert ((values > low) & (values < high)).all()
    assert scale.kind != "interval" or max(np.abs(point[key]).max() for point in points) < 30
    prior = ((shape - 1) * np.log(values) - rate * values).sum(axis=1)
    assert_same_differences(model, points, prior + [likelihood(point) for point in points])


def logit_model(edit):
    similarity = np.abs(np.subtract.outer(*[np.arange(N) / 2] * 2))
    with pm.Model() as model:
        made = edit.shuffled(
            weights=lambda name: 0.1 + edit.positive(name, shape=K),
            beta=lambda name: pm.Normal(name, shape=(K, K)),
            beta0=pm.Normal,
            spread=edit.positive,
        )
        z = pm.Categorical("z", made["weights"] / made["weights"].sum(), shape=N)
        centre = made["beta0"] / 2 + (0.4 * z if edit.edits() else 0)
        level = pm.Normal("level", centre, 0.1 + made["spread"], shape=N)
        theta = edit.pick([pt.tanh, pt.abs, lambda x: 2 * x])(level) if edit.edits() else level
        sbm.BlockLogit(
            "edges",
            z,
            made["beta"] * edit.number("gain", 1.0),
            edit.number("similarity", similarity),
            intercept=made["beta0"],
            theta=theta - made["beta0"] / 2,
            observed=NET,
        )
    return edit.finish(model)


def check_logit(model, rng):
    step, point = LogitLabels([model["z"]], model=model), random_point(model, rng)
    log_prior, given = step.read(point)
    points, implied = [], []
    for _ in range(4):
        z = rng.integers(K, size=N)
        points.append({**point, "z": z})
        if step.joint:
            implied.append(step.joint(points[-1])[0])
            continue
        total, effect = log_prior.reshape(-1)[z].sum(), given.sender
        for key, prior in step.effects.values():
            shift = rng.normal(size=N)
            points[-1][key], effect = point[key] + shift, effect + shift
            total += stats.norm(*prior(point)).logpdf(points[-1][key]).sum()
        logit = given.beta[z][:, z] * given.similarity + effect[:, None] + effect
        implied.append(total + special.log_expit(np.where(LINKS > 0, logit, -logit))[SEEN].sum())
    assert_same_differences(model, points, implied)


def overlapping_model(edit):
    kind, (first, second) = edit.pick(["hgp", "gp", "agm"]), np.triu_indices(K)
    with pm.Model() as model:
        made = edit.shuffled(gamma0=edit.positive, c0=edit.positive, epsilon=edit.positive)
        r = edit.positive(
            "r", made["gamma0"] / edit.number("k", 2.0), 0.1 * edit.edits() + made["c0"], K
        )
        if kind == "agm":
            pi = pm.Beta("pi", edit.number("ones", 0.7), 0.9, shape=N)
            phi = edit.used(pm.Bernoulli("phi", pi[:, None], shape=(N, K)))
        else:
            a, c = (edit.positive(name, shape=N)[:, None] for name in "ac")
            phi = edit.positive("phi", a, c, (N, K))
        if kind == "hgp":
            xi = edit.number("xi", 1.4) if edit.rng.random() < 0.5 else edit.positive("xi")
            shape = r[first] * pt.switch(first == second, xi, r[second])
            r = edit.positive("lam", shape, edit.positive("beta"), len(first))[triangle_index(K)]
        sbm.BernoulliPoisson("edges", phi, r, made["epsilon"], observed=NET)
    return edit.finish(model)


def overlapping_density(step, point):
    v, given = step._read(point), dict(zip(step.wanted, map(np.array, step.reader(point))))
    first, second = np.triu_indices(K)
    supplied = {
        "a": (("phi", 0), lambda x: x[:, None]),
        "pi": (("phi", 0), lambda x: x[:, None]),
        "c": (("phi", 1), lambda x: 1 / x[:, None]),
        "gamma0": (("r", 0), lambda x: step.share * x),
        "c0": (("r", 1), lambda x: 1 / x),
        "beta": (("lam", 1), lambda x: 1 / x),
        "epsilon": (("background", 0), lambda x: x),
        "r": (
            ("lam", 0),
            lambda r: r[first] * np.where(first == second, v.get("xi", step.xi), r[second]),
        ),
    }
    given |= {place: form(v[role]) for role, (place, form) in supplied.items() if role in v}
    total = 0.0
    for role, x in v.items():
        if role == "phi" and step.binary:
            total += stats.bernoulli.logpmf(x, given["phi", 0]).sum()
        elif role == "gamma0" and step.mass_prior:
            total += step.mass_prior(point)[0]
        elif role == "pi":
            total += stats.beta.logpdf(x, given["pi", 0], given["pi", 1]).sum()
        else:
            total += stats.gamma.logpdf(x, given[role, 0], scale=given[role, 1]).sum()
    interaction = v["lam"][triangle_index(K)] if "lam" in v else np.diag(v["r"])
    rate = (v["phi"] @ interaction @ v["phi"].T + given["background", 0] + 1e-300)[SEEN]
    return total + np.where(LINKS[SEEN] > 0, np.log(-np.expm1(-rate)), -rate).sum()


def check_overlapping(model, rng):
    own = [rv for rv in model.free_RVs if EdgePartitionGibbs.handles(model, rv)]
    step, base = EdgePartitionGibbs(own, model=model), random_point(model, rng)
    draw = dict(zip([rv.name for rv in model.free_RVs], Reader(model, model.free_RVs)(base)))
    points = []
    for _ in range(4):
        # A conjugate draw can be any positive number, and the model must take it as it is.
        for rv in own:
            noise = rng.normal(0, 2.5, np.shape(draw[rv.name]))
            draw[rv.name] = special.expit(noise) if rv.name == "pi" else np.exp(noise)
            draw[rv.name] = noise > 0 if "int" in rv.dtype else draw[rv.name]
        if step.mass_prior:  # whose step keeps to the prior's range
            draw["gamma0"] = step.scales["gamma0"].read(random_point(model, rng))
        point = point_from_draw(model)(draw)
        for role, value in step._read(point).items():
            np.testing.assert_allclose(value, draw[role])
        points.append(point)
    assert_same_differences(model, points, [overlapping_density(step, point) for point in points])


@pytest.mark.parametrize(
    ("write", "check", "chance", "graphs"),
    [
        (block_model, check_blocks, 0.3, 10),
        (logit_model, check_logit, 0.3, 10),
        (overlapping_model, check_overlapping, 0.07, 40),
    ],
)
def test_a_graph_is_refused_or_read_rightly(write, check, chance, graphs):
    accepted = 0
    for seed in range(graphs):
        rng = np.random.default_rng(seed)
        edit = Editor(rng, chance)
        print("seed", seed)  # shown if it fails
        try:
            model = write(edit)
            check(model, rng)
            if model.data_vars:
                edit.change_data(model)
                check(model, rng)
        except sbm.InputError:
            continue
        accepted += 1
    assert accepted >= graphs / 4
