"""Sample a model with good starts, and gather the draws."""

import time
import warnings
from collections.abc import Mapping, Sequence
from concurrent.futures import CancelledError
from importlib.metadata import version
from typing import Any

import numpy as np
import pymc as pm
import xarray as xr
from threadpoolctl import threadpool_limits

from pymc_sbm import extension
from pymc_sbm.diagnostics.arviz_versions import Trace, arviz_statistics, make_idata
from pymc_sbm.diagnostics.convergence import ConvergenceWarning, disagreement
from pymc_sbm.diagnostics.partitions.groupings import grouping
from pymc_sbm.diagnostics.partitions.loss_search import descend
from pymc_sbm.families import family_of
from pymc_sbm.models.graph.inspection import (
    label_variable,
    network_of,
    observed_value,
    snapshots_variable,
    timeline_of,
)
from pymc_sbm.models.graph.ownership import require_all_owned
from pymc_sbm.models.graph.pymc_internals import Steps, quiet_libraries
from pymc_sbm.models.graph.recipe import node_coordinate
from pymc_sbm.networks.errors import InputError, require_choice, require_count
from pymc_sbm.networks.memory import require_memory
from pymc_sbm.networks.network import Network
from pymc_sbm.result import Fit
from pymc_sbm.samplers.chain import STARTS, Draws, Length, Sampler
from pymc_sbm.samplers.first_run import announcing_compilation
from pymc_sbm.samplers.running import CANCELLED, Task, run_tasks, usable_cores

_CHAIN_BYTES = 100_000_000  # what one chain's draws may take by default
_OVER_TIME = Length(tune=200, draws=400, thin=1)
_LIBRARIES = ("pymc-sbm", "pymc", "pytensor", "arviz", "numba", "numpy")


def fit(
    model: pm.Model,
    draws: int | None = None,
    tune: int | None = None,
    chains: int = 4,
    cores: int | None = None,
    seed: int | None = None,
    progress: bool = True,
    executor: Any = None,
    *,
    thin: int | None = None,
    init: Any = "auto",
    step: Steps = None,
    continuous: str = "nuts",
) -> Fit:
    """Fit a model: draw communities and parameters from their posterior.

    Parameters
    ----------
    model : pymc.Model
        From a builder such as `mfm`, or any PyMC model that observes a network.
    draws, tune, thin : int, optional
        Each chain warms up for `tune` iterations, then keeps one of every `thin` until it has
        `draws`. If none is given, the chains go on until they agree or a budget of work is spent.
        The budget is not one of time, so a seed repeats the run. ``fit.settings`` has what was
        chosen.
    chains : int
        The number of independent runs. Comparing them shows whether the result can be trusted.
    cores : int, optional
        Processes to use. By default, as many as there are processors to use.
    seed : int, optional
        Makes the draws repeatable, wherever the chains run. By default one is chosen and recorded.
    progress : bool
        Show a progress bar.
    executor : concurrent.futures.Executor or dask.distributed.Client, optional
        Runs each chain as a task.
    init : "auto", "random", "paper", or labels
        "auto" gives each chain its own search for a start. Labels are a node attribute's name, or
        one value for each node. "paper" is the start of CALF-SBM's authors. Chains that share given
        labels can agree without having found the best partition.
    step : PyMC step methods, optional
        As in `pm.sample`. The remaining variables are assigned as usual.
    continuous : {"nuts", "metropolis"}
        The sampler for continuous variables that have no compiled step.

    Returns
    -------
    Fit
        Print it for a summary. ``labels`` has each node's community. For a model of change over
        time, it is a `DynamicFit`.

    Warns
    -----
    ConvergenceWarning
        If the chains disagree, are too short, or diverged. The message says what to do.

    Examples
    --------
    >>> import pymc_sbm as sbm
    >>> net = sbm.simulate.block_model([20, 20], [[0.9, 0.1], [0.1, 0.9]], seed=1)
    >>> sbm.fit(sbm.mfm(net), draws=200, seed=1, progress=False).labels.nunique()
    2
    """
    options = {"draws": draws, "tune": tune, "thin": thin, "init": init, "step": step}
    options["continuous"] = continuous
    (result,) = fit_all([model], chains, cores, seed, progress, executor, **options)
    warn_if_unconverged(result)
    return result


def chosen_seed(given: int | None) -> int:
    if given is None:
        return int(np.random.default_rng().integers(2**31))
    return require_count("seed", given, 0)


def require_run_sizes(options: Mapping[str, Any]) -> None:
    """Check the sizes among the options of `fit`. Call it before any long preparation."""
    for name, least in (("draws", 1), ("tune", 0), ("thin", 1), ("chains", 1), ("cores", 1)):
        if options.get(name) is not None:
            require_count(name, options[name], least)


def warn_if_unconverged(result: Fit) -> None:
    if result.truncation:
        warnings.warn(result.truncation, UserWarning, stacklevel=3)
    if result.problem:
        warnings.warn(result.problem, ConvergenceWarning, stacklevel=3)


def fit_all(
    models: Sequence[pm.Model],
    chains: int = 4,
    cores: int | None = None,
    seed: int | None = None,
    progress: bool = True,
    executor: Any = None,
    **options: Any,
) -> list[Fit]:
    """Fit several models, with all their chains in one queue."""
    require_run_sizes(options)
    chains = require_count("chains", chains)
    cores = usable_cores() if cores is None else require_count("cores", cores)
    seed = chosen_seed(seed)
    began = time.perf_counter()
    init = options.get("init", "auto")
    shared = {
        "chains": chains,
        "seed": seed,
        "init": init if isinstance(init, str) else "given",
        "continuous": options.get("continuous", "nuts"),
        "versions": {name: version(name) for name in _LIBRARIES},
    }
    with quiet_libraries(), announcing_compilation(progress):
        runs = [_Run(model, _tasks(model, chains, seed, **options), shared) for model in models]
        title = "Sampling"
        while going := [run for run in runs if run.tasks]:
            tasks = [task for run in going for task in run.tasks]
            results = run_tasks(tasks, cores, executor, title if progress else None, _load_tools)
            interrupted = any(_kept(own) < task.length.draws for own, task in zip(results, tasks))
            for first, run in zip(range(0, len(tasks), chains), going):
                run.take(results[first : first + chains], interrupted)
            title = "Sampling on, until the chains agree"
    for run in runs:
        run.fit.settings["seconds"] = round(time.perf_counter() - began, 2)
    return [run.fit for run in runs]


def _load_tools() -> None:
    """What the draws will need."""
    arviz_statistics()
    descend(np.zeros((1, 1), np.int32), np.zeros(1, np.int64), 1, np.zeros(3), False)


class _Run:
    """The chains of one model, round by round. It has `tasks` until it is done."""

    fit: Fit

    def __init__(self, model: pm.Model, tasks: list[Task], settings: dict[str, Any]) -> None:
        self.model, self.tasks, self.settings = model, tasks, settings
        self.length = tasks[0].length
        self.chains: list[Draws] = []

    def take(self, results: list[Draws], interrupted: bool) -> None:
        tasks, self.tasks = self.tasks, []
        partial = any(_kept(own) < task.length.draws for own, task in zip(results, tasks))
        if not self.chains:
            if all(own is CANCELLED for own in results):
                raise CancelledError(
                    "The executor cancelled every chain, as it does when it is shut down or "
                    "restarted. Keep it running, or leave out executor= (--scheduler)."
                )
            self.chains = results
        elif partial:  # the last whole round stands
            self.fit.settings |= {"partial": True, "stopped": "interrupted"}
            return
        else:
            self.chains, self.length = extension.extended(self.chains, results, self.length)
        tune, draws, thin, is_open = self.length
        settings = {"tune": tune, "draws": draws, "thin": thin, **self.settings, "partial": partial}
        chains = self.chains  # `_to_idata` empties them, so that large draws are not held twice
        if all(chain.sampler for chain in chains):
            chains = [Draws(dict(chain.posterior), dict(chain.stats)) for chain in chains]
        self.fit = Fit(_to_idata(self.model, chains), self.model, settings=settings)
        if interrupted or not is_open:
            self.fit.settings["stopped"] = "interrupted" if interrupted else "given"
        elif disagreement(table := self.fit.diagnostics) is None:
            self.fit.settings["stopped"] = "agreed"
        elif extension.can_double(
            self.chains, self.length, table["r_hat"].max(), self.fit.network.n_nodes
        ):
            more = extension.next_round(self.length)
            self.tasks = [
                task._replace(sampler=chain.sampler or b"", length=more)
                for task, chain in zip(tasks, self.chains)
            ]
        else:
            self.fit.settings["stopped"] = "budget"


def _tasks(
    model: pm.Model,
    chains: int,
    seed: int,
    draws: int | None = None,
    tune: int | None = None,
    thin: int | None = None,
    init: Any = "auto",
    step: Steps = None,
    continuous: str = "nuts",
) -> list[Task]:
    require_choice("sampler", continuous, ["nuts", "metropolis"])
    if not isinstance(model, pm.Model):
        raise InputError(f"fit takes a model, such as sbm.mfm(net), not a {type(model).__name__}.")
    require_all_owned(model)
    network = _nodes_of(model)
    with threadpool_limits(1):
        sampler = Sampler(
            model, _read_init(init, network), step, continuous, np.random.default_rng([seed, 0])
        )
    size = sampler.bytes_per_draw()
    is_open = draws is None and tune is None and thin is None
    length = _length(_usual_length(model, is_open), size, draws, tune, thin)._replace(open=is_open)
    require_memory(
        2.5 * size * length.draws * chains,
        f"Keeping {length.draws:,} draws of {chains} chains",
        "Keep fewer draws, and raise thin to run as long.",
    )
    pickled = sampler.pickled()
    return [Task(pickled, chain, [seed, 1, chain], length) for chain in range(chains)]


def _nodes_of(model: pm.Model) -> Network:
    return network_of(model) if snapshots_variable(model) is None else timeline_of(model).summed


def _usual_length(model: pm.Model, is_open: bool) -> Length:
    if snapshots_variable(model) is not None:
        return _OVER_TIME
    family = family_of(model)
    return family.open_length(model) if is_open else family.usual_length(model)


def _read_init(init: Any, network: Network) -> Any:
    if isinstance(init, str):
        require_choice("start or node attribute", init, [*STARTS, *network.nodes.columns])
        if init in STARTS:
            return init
    return grouping(network, init)


def _length(
    usual: Length, size: int, draws: int | None, tune: int | None, thin: int | None
) -> Length:
    """Where the usual draws would take too much memory, keep fewer of the same iterations."""
    if draws is None:
        draws = min(usual.draws, max(_CHAIN_BYTES // size, 25))
        thin = thin or max(1, usual.draws * usual.thin // draws)
    return Length(usual.tune if tune is None else tune, draws, thin or 1)


def _kept(draws: Draws) -> int:
    return min(map(len, draws.posterior.values()), default=0)


def _to_idata(model: pm.Model, chains: list[Draws]) -> Trace:
    """ArviZ needs chains of one length. After Ctrl-C, take the length that keeps most draws."""
    lengths = [_kept(chain) for chain in chains]
    length = max(lengths, key=lambda own: own * sum(other >= own for other in lengths))
    if length == 0:
        raise KeyboardInterrupt("Interrupted during tuning, so there are no draws to keep.")
    chains = [chain for chain in chains if _kept(chain) >= length]
    coords: dict[str, Any] = {
        name: np.array(values) for name, values in model.coords.items() if values is not None
    }
    coords["node"] = node_coordinate(_nodes_of(model).ids)
    coords |= {"chain": np.arange(len(chains)), "draw": np.arange(length)}
    dims = dict(model.named_vars_to_dims)
    if snapshots_variable(model) is None:
        dims[label_variable(model).name] = ("node",)

    def dataset(arrays: dict[str, np.ndarray], leading: tuple[str, ...]) -> xr.Dataset:
        variables = {}
        for name, values in arrays.items():
            named = dims.get(name) or (None,) * (values.ndim - len(leading))
            own = [dim or f"{name}_dim_{axis}" for axis, dim in enumerate(named)]
            variables[name] = ((*leading, *own), values)
        used = {dim for names, _ in variables.values() for dim in names}
        return xr.Dataset(variables, {dim: coords[dim] for dim in coords if dim in used})

    def stacked(parts: list[dict[str, np.ndarray]]) -> xr.Dataset:
        arrays = {
            name: np.stack([part.pop(name)[:length] for part in parts]) for name in list(parts[0])
        }
        return dataset(arrays, ("chain", "draw"))

    observed = {rv.name: observed_value(model, rv) for rv in model.observed_RVs}
    return make_idata(
        {
            "posterior": stacked([chain.posterior for chain in chains]),
            "sample_stats": stacked([chain.stats for chain in chains]),
            "observed_data": dataset(observed, ()),
        }
    )
