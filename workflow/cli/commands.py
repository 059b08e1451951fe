"""The commands. Each imports what it needs, so that help is quick."""

import atexit
import gc
import io
import json
import shlex
import sys
import textwrap
import warnings
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

import pymc_sbm as sbm
from pymc_sbm.cli.console import dask_client, load_fit, say
from pymc_sbm.cli.flags import (
    Edges,
    Force,
    Json,
    RawIds,
    Results,
    SamplingFlags,
    Seed,
    option,
    with_flag_groups,
)
from pymc_sbm.cli.model_choice import ModelFlags, choose_model, pair_covariates_from
from pymc_sbm.cli.over_time import TimeFlags, model_of_change
from pymc_sbm.cli.predicting import links, predict
from pymc_sbm.cli.reading_flags import ReadingFlags
from pymc_sbm.networks.errors import InputError, InputWarning, counted, require_count
from pymc_sbm.networks.text import printable

if TYPE_CHECKING:
    import pandas as pd

    from pymc_sbm.output.results_folder import ResultsFolder
    from pymc_sbm.result import Fit

_INTERRUPTED = 130

app = typer.Typer(
    help="Bayesian community detection for networks.",
    add_completion=False,
    no_args_is_help=True,
    pretty_exceptions_enable=False,
    rich_markup_mode=None,
)


def _number_of_groups(cut: str | None) -> int | None:
    if cut is None or cut == "auto":
        return None
    try:
        number = int(cut)
    except ValueError:
        raise InputError(f"--cut takes a number of groups or 'auto', not {cut!r}.") from None
    return require_count("--cut", number)


def _cut(result: "Fit", k: int | None, min_size: int) -> "pd.Series":
    if k is not None and k > (found := result.labels.nunique()):
        say(f"Note: only {found} communities were found, so --cut {k} joins none.")
        k = found
    groups = result.cut(k, min_size=min_size)
    say(f"The CSV files have {counted(groups.nunique(), 'group')}. {groups.attrs['rule']}")
    return groups


def _record_command(result: "Fit", run: SamplingFlags) -> None:
    repeat = [] if run.seed is not None else ["--seed", str(result.settings["seed"])]
    result.settings["command"] = shlex.join(["pymc-sbm", *sys.argv[1:], *repeat])


def _publish(
    result: "Fit",
    folder: "ResultsFolder | None",
    raw_ids: bool = False,
    cut: "pd.Series | None" = None,
) -> None:
    if folder:
        folder.write(result, raw_ids, cut)
    summary = result.summary()
    print(summary.body)
    for note in summary.notes:
        say(f"Note: {printable(note)}")
    if isinstance(result, sbm.Fit) and result._is_lasting:
        say("Note: the chains did not converge. The summary says which communities are firm.")
    elif result.problem:
        say("Warning: convergence is in doubt. The summary says what to do.")
    if folder:
        say(f"Results are in {printable(folder.path)}.")
    if result.settings["partial"]:
        raise typer.Exit(_INTERRUPTED)


@app.command()
def demo(
    out: Annotated[Path | None, option("Also write the results to this folder.")] = None,
    force: Force = False,
) -> None:
    """Find the communities among the characters of Les Miserables."""
    from pymc_sbm.output.results_folder import ResultsFolder

    folder = None if out is None else ResultsFolder(out, force)
    say("Choosing a model and fitting it.")
    network = sbm.examples.les_miserables()
    result = sbm.find_communities(network, seed=1)
    _publish(result, folder)
    print()
    by_degree = result.labels.iloc[(-network.degrees).argsort(kind="stable")]
    for community, members in by_degree.groupby(by_degree):
        print(
            textwrap.fill(f"{community}: {', '.join(members.index)}", 100, subsequent_indent="   ")
        )


@app.command()
@with_flag_groups
def inspect(edges: Edges, reading: ReadingFlags, as_json: Json = False) -> None:
    """Show what was read, and what was done to it."""
    from pymc_sbm.networks.attribute_kinds import kind_of

    network = reading.read(edges)
    kinds = {name: kind_of(column) for name, column in network.nodes.items()}
    facts = {
        "n_nodes": network.n_nodes,
        "n_edges": network.n_edges,
        "n_unobserved": len(network.unobserved),
        "n_isolated": int((network.degrees == 0).sum()),
        "directed": network.directed,
        "weighted": network.weights is not None,
        "two_mode": network.two_mode,
        "n_rows": network.n_rows,
        "n_columns": int(network.sides.sum()),
        "columns": {str(name): kind.replace("date", "numeric") for name, kind in kinds.items()},
        "notes": list(network.notes),
    }
    if as_json:
        print(json.dumps(facts, indent=2))
        return
    print(network)
    print(f"Isolated nodes: {facts['n_isolated']:,}")
    for name, column in network.nodes.items():
        distinct = column.dropna().astype(str).nunique()
        counts = f"{distinct:,} distinct, {column.isna().sum():,} missing"
        kind = kinds[name].replace("date", "numeric (dates, as years)")
        print(f"Attribute {printable(name)}: {kind}, {counts}")


@app.command()
@with_flag_groups
def fit(
    edges: Edges,
    out: Annotated[Path, option("The folder for the results.")],
    reading: ReadingFlags,
    choice: ModelFlags,
    when: TimeFlags,
    run: SamplingFlags,
    cut: Annotated[
        str | None, option("In the CSV files, join communities into so many, or 'auto'.")
    ] = None,
    min_size: Annotated[
        int | None, option("As --cut, and join each smaller group to another.")
    ] = None,
    scheduler: Annotated[str | None, option("The address of a Dask scheduler.")] = None,
    force: Force = False,
    raw_ids: RawIds = False,
) -> None:
    """Fit a model, and write labels.csv, membership.csv, summary.json, fit.nc and report.html."""
    from pymc_sbm.diagnostics.partitions.hierarchy import require_room
    from pymc_sbm.output.results_folder import ResultsFolder

    n_groups = _number_of_groups(cut)
    if choice.weights_as:
        if reading.weights is False:
            raise InputError("--no-weights drops what --weights-as describes. Give only one.")
        reading = replace(reading, weights=True)
    if when.time is not None:
        model = model_of_change(edges, when, reading, choice, {"cut": cut, "min_size": min_size})
        folder = ResultsFolder(out, force, over_time=True)
        with dask_client(scheduler) as client:
            result = sbm.fit(model, executor=client, **vars(run))
        _record_command(result, run)
        _publish(result, folder, raw_ids)
        return
    (network, *layers), folder = reading.read_layers(edges), ResultsFolder(out, force)
    require_room(network, "--min-size", smallest := 1 if min_size is None else min_size)
    layers += [reading.read_layer(path) for path in choice.layer or []]
    name, options, ks = choose_model(choice, layers, run.continuous)
    if options.pop("text", None) or choice.features:
        options["features"] = reading.read_features(network, choice.features, choice.text)
    if (known := pair_covariates_from(choice, network, reading)) is not None:
        options["pair_covariates"] = known
    sampling = vars(run)
    with dask_client(scheduler) as client:
        if ks:
            from pymc_sbm.output.summary import as_text

            selection = sbm.select_k(
                network, ks, model=name, executor=client, **options, **sampling
            )
            print(as_text(selection.table), end="\n\n")
            result = selection.fit
        elif name == "auto":
            result = sbm.find_communities(network, executor=client, **options, **sampling)
        else:
            result = sbm.fit(getattr(sbm, name)(network, **options), executor=client, **sampling)
    _record_command(result, run)
    is_cut = cut is not None or min_size is not None
    _publish(result, folder, raw_ids, _cut(result, n_groups, smallest) if is_cut else None)


app.command()(predict)
app.command()(links)


@app.command()
def test(
    results: Results,
    partition: Annotated[str | None, option("The node attribute that holds a grouping.")] = None,
    method: Annotated[str, option("evidence (the default) or harmonic.")] = "evidence",
    against: Annotated[str | None, option("Test the grouping against this other one.")] = None,
    permutations: Annotated[int | None, option("Test it against so many shuffles.")] = None,
    covariates: Annotated[bool, option("Test the fit's covariates.", "--covariates")] = False,
    effort: Annotated[int, option("Multiplies the work, for a smaller error.")] = 1,
    seed: Seed = None,
) -> None:
    """Does a given grouping, or do the covariates, explain the network?"""
    if (partition is not None) == covariates:
        raise InputError("Give either --partition COLUMN or --covariates.")
    if sum([covariates, against is not None, permutations is not None, method != "evidence"]) > 1:
        raise InputError("Give only one of --covariates, --against, --permutations and --method.")
    result = load_fit(results)
    if covariates:
        print(sbm.covariate_bayes_factor(result, effort=effort, seed=seed))
    elif against is not None:
        print(sbm.diagnostics.compare_groupings(result, partition, against))
    elif permutations is not None:
        print(sbm.diagnostics.permutation_test(result, partition, permutations, seed))
    else:
        print(sbm.bayes_factor(result, partition, method, effort=effort, seed=seed))


@app.command()
def compare(
    results: Annotated[list[Path], typer.Argument(help="Two or more fits of one network.")],
) -> None:
    """Rank fits by how well they predict, best first."""
    from pymc_sbm.output.summary import as_text

    if len(set(results)) < 2:
        raise InputError("Give two or more different fits to compare.")
    table = sbm.compare({str(path): load_fit(path, over_time=True) for path in results})
    print(as_text(table.rename_axis("fit")))
    if table["rank"].isna().any():  # a warning has said why
        return
    say("A higher elpd_waic is better. A difference under twice its dse may be chance.")
    if doubtful := [printable(name) for name in table.index[~table["converged"]]]:
        say(f"Warning: {', '.join(doubtful)} did not converge, so the ranking is rough.")


@app.command()
def export(
    results: Results,
    to: Annotated[Path, typer.Argument(help="A file name that ends in .graphml or .gexf.")],
    force: Force = False,
) -> None:
    """Write the network with its communities, for Gephi or Cytoscape."""
    if to.exists() and not force:
        raise InputError(f"{to} exists. Choose another name, or replace it with --force.")
    load_fit(results).export(to)


def _show_warning(message: Warning | str, *_: Any, **__: Any) -> None:
    say(f"Warning: {printable(message)}")


def main() -> None:
    # Importing PyMC and ArviZ makes millions of lasting objects, which need no collecting.
    gc.set_threshold(200_000)
    atexit.register(gc.freeze)
    if not sys.warnoptions:
        # What the user must know is in the summary. The rest is libraries talking to programmers.
        warnings.simplefilter("ignore")
        warnings.simplefilter("default", InputWarning)
        warnings.showwarning = _show_warning
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(errors="backslashreplace")
    try:
        app()
    except InputError as error:
        say(f"Error: {printable(error)}")
        sys.exit(2)
