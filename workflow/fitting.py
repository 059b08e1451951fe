"""Sample a model with good starts, and gather the draws."""

import time
import warnings
from collections.abc import Mapping, Sequence
from importlib.metadata import version
from typing import Any

import numpy as np
import pymc as pm
import xarray as xr
from threadpoolctl import threadpool_limits

from pymc_sbm.diagnostics.arviz_versions import Trace, arviz_statistics, make_idata
from pymc_sbm.diagnostics.convergence import ConvergenceWarning, disagreement, may_yet_agree
from pymc_sbm.diagnostics.partitions.groupings import grouping
from pymc_sbm.diagnostics.partitions.loss_search import descend
from pymc_sbm.families import family_of
from pymc_sbm.models.description.reading import describe
from pymc_sbm.models.graph.inspection import observed_value
from pymc_sbm.models.graph.ownership import require_all_owned
from pymc_sbm.models.graph.pymc_internals import Steps, quiet_libraries
from pymc_sbm.models.graph.recipe import node_coordinate
from pymc_sbm.networks.errors import InputError, require_choice, require_count
from pymc_sbm.networks.limits import require_memory
from pymc_sbm.networks.network import Network
from pymc_sbm.result import Fit, network_for
from pymc_sbm.samplers.chain import STARTS, Draws, Length, Sampler
from pymc_sbm.samplers.first_run import announcing_compilation
from pymc_sbm.samplers.rounds import Rounds, is_cut_short, kept
from pymc_sbm.samplers.running import Task, run_tasks, usable_cores

_CHAIN_BYTES = 100_000_000  # what one chain's draws may take by default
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
    network: Any = None,
) -> Fit:
    """Fit a model: draw communities and parameters from their posterior.

    Parameters
    ----------
    model : pymc.Model
        From a builder such as `mfm`, or any PyMC model that observes a network or its pairs.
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
    network : Network, optional
        For a likelihood of your own, the network whose `Network.dyads` it observes. It gives the
        fit its ids and attributes. Without it, nodes go by their positions.

    Returns
    -------
    Fit
        Print it for a summary. ``labels`` has each node's community.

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
    (result,) = fit_all([model], chains, cores, seed, progress, executor, network, **options)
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
    network: Any = None,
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
        networks = [_network_of(model, network) for model in models]
        runs = [Rounds(_tasks(*own, chains, seed, **options)) for own in zip(models, networks)]
        fits: dict[int, Fit] = {}
        title = "Sampling"
        while going := [at for at, run in enumerate(runs) if run.tasks]:
            tasks = [task for at in going for task in runs[at].tasks]
            results = run_tasks(tasks, cores, executor, title if progress else None, _load_tools)
            interrupted = is_cut_short(tasks, results)
            for first, at in zip(range(0, len(tasks), chains), going):
                if (run := runs[at]).take(results[first : first + chains]):
                    fits[at] = _gathered(run, models[at], networks[at], shared)
                fits[at].settings["partial"] = run.is_partial
                fits[at].settings["stopped"] = _why_to_stop(run, fits[at], interrupted)
            title = "Sampling on, until the chains agree"
    for result in fits.values():
        result.settings["seconds"] = round(time.perf_counter() - began, 2)
    return list(fits.values())


def _network_of(model: pm.Model, given: Any) -> Network:
    if not isinstance(model, pm.Model):
        raise InputError(f"fit takes a model, such as sbm.mfm(net), not a {type(model).__name__}.")
    require_all_owned(model)
    return network_for(model, given)


def _gathered(run: Rounds, model: pm.Model, network: Network, shared: dict[str, Any]) -> Fit:
    tune, draws, thin, _ = run.length
    chains = run.chains  # `_to_idata` empties them, so that large draws are not held twice
    if run.can_go_on:
        chains = [Draws(dict(chain.posterior), dict(chain.stats)) for chain in chains]
    settings = {"tune": tune, "draws": draws, "thin": thin, **shared}
    return Fit(_to_idata(model, network, chains), model, settings=settings, network=network)


def _why_to_stop(run: Rounds, result: Fit, interrupted: bool) -> str | None:
    """None if the run has been given another round."""
    if interrupted or not run.length.open:
        return "interrupted" if interrupted else "given"
    if disagreement(table := result.diagnostics) is None:
        return "agreed"
    is_hopeful = may_yet_agree(table["r_hat"].max(), result.network.n_nodes)
    return None if is_hopeful and run.double() else "budget"


def _load_tools() -> None:
    """What the draws will need."""
    arviz_statistics()
    descend(np.zeros((1, 1), np.int32), np.zeros(1, np.int64), 1, np.zeros(3), False)


def _tasks(
    model: pm.Model,
    network: Network,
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
    with threadpool_limits(1):
        sampler = Sampler(
            model, _read_init(init, network), step, continuous, np.random.default_rng([seed, 0])
        )
    size = sampler.bytes_per_draw()
    is_open = draws is None and tune is None and thin is None
    family = family_of(model)
    usual = (family.open_length if is_open else family.usual_length)(model, network)
    length = _length(usual, size, draws, tune, thin)._replace(open=is_open)
    require_memory(
        2.5 * size * length.draws * chains,
        f"Keeping {length.draws:,} draws of {chains} chains",
        "Keep fewer draws, and raise thin to run as long.",
    )
    pickled = sampler.pickled()
    return [Task(pickled, chain, [seed, 1, chain], length) for chain in range(chains)]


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


def _to_idata(model: pm.Model, network: Network, chains: list[Draws]) -> Trace:
    """ArviZ needs chains of one length. After Ctrl-C, take the length that keeps most draws."""
    lengths = [kept(chain) for chain in chains]
    length = max(lengths, key=lambda own: own * sum(other >= own for other in lengths))
    if length == 0:
        raise KeyboardInterrupt("Interrupted during tuning, so there are no draws to keep.")
    chains = [chain for chain in chains if kept(chain) >= length]
    coords: dict[str, Any] = {
        name: np.array(values) for name, values in model.coords.items() if values is not None
    }
    coords["node"] = node_coordinate(network.ids)
    coords |= {"chain": np.arange(len(chains)), "draw": np.arange(length)}
    dims = dict(model.named_vars_to_dims)
    if describe(model).timeline is None:
        dims[describe(model).labels.prior.name] = ("node",)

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
