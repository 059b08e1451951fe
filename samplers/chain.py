"""One chain as a self-contained task.

`pm.sample` stores every tuning draw, cannot thin, and runs only on its own processes. This loop
drives the same step methods without those limits.
"""

import io
from collections.abc import Callable, Mapping, Sequence
from typing import Any, NamedTuple

import cloudpickle
import numpy as np
import pymc as pm
from pymc.step_methods.compound import BlockedStep, CompoundStep
from pytensor.graph.basic import Variable
from scipy import special
from threadpoolctl import threadpool_limits

from pymc_sbm.models.description.reading import describe
from pymc_sbm.models.graph.inspection import Point, Reader
from pymc_sbm.models.graph.pymc_internals import Steps, assigned_steps, begin_chain, quiet_libraries
from pymc_sbm.models.graph.starts import first_point
from pymc_sbm.networks.errors import InputError
from pymc_sbm.samplers.base import GraphStep
from pymc_sbm.samplers.blocks.hyper.own_parameters import TabledNUTS
from pymc_sbm.samplers.logit.coefficients import LogitCoefficients
from pymc_sbm.samplers.logit.step import LogitLabels


class _Pickler(cloudpickle.Pickler):
    def reducer_override(self, value: Any) -> Any:
        # SciPy's ufuncs name no module, so pickle would ask every module for them. Asking PyMC
        # imports ArviZ's plots, which takes seconds.
        if isinstance(value, np.ufunc) and getattr(special, name := value.__name__, None) is value:
            return getattr, (special, name)
        return super().reducer_override(value)


def dumps(value: Any) -> bytes:
    file = io.BytesIO()
    _Pickler(file).dump(value)
    return file.getvalue()


STARTS = ("auto", "random", "paper")  # those under which each chain has its own
BUDGET = 26 * 10**8  # the work to which a chain of no given length may grow: some 12 seconds
_STEP_WORK = 520_000  # for each draw of a step that does not count its own, such as NUTS
_SMALLEST = np.finfo(np.float32).tiny
_LARGEST = {np.dtype(short): np.iinfo(short).max for short in (np.int8, np.int16)}
# The labels change under NUTS, so a long trajectory buys less than another iteration does.
_NUTS = {"max_treedepth": 6, "early_max_treedepth": 5}


class Length(NamedTuple):
    tune: int
    draws: int
    thin: int
    open: bool = False  # whether the chain may be asked for more

    @property
    def iterations(self) -> int:
        return self.tune + self.draws * self.thin


class Draws(NamedTuple):
    posterior: dict[str, np.ndarray]
    stats: dict[str, np.ndarray]
    work: int = 0  # of the whole chain so far, in the units of the block models' kernels
    sampler: bytes | None = None  # where the chain stands, if it is cheap enough to go on
    can_jump: bool = False  # between modes, by the end of these draws


def flatten(step: Steps) -> list[BlockedStep]:
    if isinstance(step, CompoundStep | list):
        return [s for part in getattr(step, "methods", step) for s in flatten(part)]
    return [step]


def steps_for(model: pm.Model, step: Steps, continuous: str, point: Point) -> CompoundStep:
    """The given steps, and for the other variables those that `pm.sample` would pick."""

    def adjust(selected: dict[type, list[Variable]]) -> dict[type, dict[str, Any]]:
        for smooth in (pm.NUTS, TabledNUTS, LogitCoefficients):
            if continuous == "metropolis" and smooth in selected:
                selected.setdefault(pm.Metropolis, []).extend(selected.pop(smooth))
        return {pm.NUTS: _NUTS} if LogitLabels in selected else {}

    given = [] if step is None else flatten(step)
    if all(isinstance(own, GraphStep) for own in given) and {
        value for own in given for value in own.vars
    } == set(model.value_vars):
        return CompoundStep(given)  # PyMC would first build the model's whole logp
    return CompoundStep(flatten(assigned_steps(model, step, point, adjust)))


def merge_statistics(by_step: Sequence[Mapping[str, Any]]) -> dict[str, Any]:
    """A name's second use gets the suffix _2, and so on. ``diverging`` says whether any did."""
    merged: dict[str, Any] = {}
    uses: dict[str, int] = {}
    for stats in by_step:
        for name, value in stats.items():
            if name == "diverging":
                merged[name] = merged.get(name, False) | value
            elif name != "warning":
                use = uses[name] = uses.get(name, 0) + 1
                merged[name if use == 1 else f"{name}_{use}"] = value
    return merged


def storage_type(value: np.ndarray, is_labels: bool) -> Any:
    """Labels fit 16 bits, as MAX_COMMUNITIES does. Big float arrays keep single precision."""
    if is_labels:
        return np.int16 if value.max() < 20_000 else np.int32
    if value.dtype == np.int16:  # extra counts, which are nearly all small
        return np.int8
    if (
        value.dtype.kind == "i"
        and value.ndim == 2
        and value.size > 10_000
        and np.isin(value, (0, 1)).all()
    ):
        return np.int16
    return np.float32 if value.dtype.kind == "f" and value.size > 10_000 else value.dtype


class Sampler:
    """A model's steps, starts and recorder: all that a worker needs."""

    def __init__(
        self, model: pm.Model, init: Any, step: Steps, continuous: str, rng: np.random.Generator
    ) -> None:
        self.point = first_point(model, int(rng.integers(2**30)))
        for rv in model.free_RVs:
            if not np.isfinite(self.point[model.rvs_to_values[rv].name]).all():
                raise InputError(
                    f"{rv.name!r} would start outside the range that its transform allows. Give "
                    "it an initval= inside."
                )
        self.step = steps_for(model, step, continuous, self.point)
        self.labels = describe(model).labels.prior.name
        self.own_steps = [step for step in self.step.methods if isinstance(step, GraphStep)]
        self.starts = [start for step in self.own_steps if (start := step.start(model, init, rng))]
        variables = model.free_RVs + model.deterministics
        self.names = [variable.name for variable in variables]
        self.record = Reader(model, variables)
        self.iterations = 0

    def bytes_per_draw(self) -> int:
        values = dict(zip(self.names, self.record(self.point)))
        return sum(
            v.size * np.dtype(storage_type(v, name == self.labels)).itemsize
            for name, v in values.items()
        )

    def pickled(self) -> bytes:
        """Each chain unpickles its own copy, so that none can affect another."""
        pickled = dumps(self)
        for step in self.own_steps:
            step.warm_up(self.point)
        return pickled

    def run(
        self, chain: int, seed: Sequence[int], length: Length, report: Callable[[int], bool] | None
    ) -> Draws:
        """`report` hears how many iterations are done, and may answer True to stop early. A
        sampler that has run before goes on from where it stopped."""
        point, draws, kept = self.point, Draws({}, {}), 0
        if report and report(0):
            return draws
        if not self.iterations:
            start_rng, step_rng = np.random.default_rng(seed).spawn(2)
            for start in self.starts:
                point = start(point, chain, start_rng)
            begin_chain(self.step, step_rng, length.tune, length.draws * length.thin)
            self.step.reset_tuning()
        else:
            for step in self.own_steps:
                step.try_harder()
        for iteration in range(length.iterations):
            if iteration == length.tune:
                self.step.stop_tuning()
            point, stats = self.step.step(point)
            if iteration == length.tune + (kept + 1) * length.thin - 1:
                self._keep(draws.posterior, dict(zip(self.names, self.record(point))), kept, length)
                self._keep(draws.stats, merge_statistics(stats), kept, length)
                kept += 1
            if report and report(iteration + 1):
                break
        self.point, self.starts, self.iterations = point, [], self.iterations + length.iterations
        posterior, stats = ({name: part[name][:kept] for name in part} for part in draws[:2])
        work = sum(
            getattr(step, "work", getattr(step, "draw_work", _STEP_WORK) * self.iterations)
            for step in self.step.methods
        )
        goes_on = length.open and work < BUDGET
        sampler = dumps(self) if goes_on else None
        return Draws(posterior, stats, work, sampler, any(s.can_jump for s in self.own_steps))

    def _keep(
        self, store: dict[str, np.ndarray], values: dict[str, Any], index: int, length: Length
    ) -> None:
        for name, value in values.items():
            if index == 0:
                value = np.asarray(value)
                store[name] = np.empty(
                    (length.draws, *value.shape), storage_type(value, name == self.labels)
                )
            if store[name].dtype == np.float32:  # what is positive must stay so
                value = np.where((value > 0) & (value < _SMALLEST), _SMALLEST, value)
            if (largest := _LARGEST.get(store[name].dtype)) and np.abs(value).max(
                initial=0
            ) > largest:
                store[name] = store[name].astype(value.dtype)
            store[name][index] = value


def run_chain(
    sampler: bytes,
    chain: int,
    seed: Sequence[int],
    length: Length,
    report: Callable[[int], bool] | None = None,
) -> Draws:
    # One BLAS thread: chains already fill the cores, and sums must round alike on every machine.
    with quiet_libraries(), threadpool_limits(1):
        return cloudpickle.loads(sampler).run(chain, seed, length, report)
