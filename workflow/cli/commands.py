"""The ``pymc-sbm`` command. It imports PyMC only in the commands that need it."""

import atexit
import gc
import io
import json
import shlex
import sys
import textwrap
import warnings
from pathlib import Path
from typing import Annotated, Any

import typer

import pymc_sbm as sbm
from pymc_sbm.cli.model_choice import MODELS, choose_model, dask_client, names_in
from pymc_sbm.output.files import as_csv
from pymc_sbm.networks import InputError, Network, examples, read_network
from pymc_sbm.networks.attributes import kind_of
from pymc_sbm.networks.readers.reading import read_pairs
from pymc_sbm.networks.text import printable
from pymc_sbm.output.results_folder import ResultsFolder

_INTERRUPTED = 130

app = typer.Typer(
    help="Bayesian community detection for networks.",
    add_completion=False,
    no_args_is_help=True,
    pretty_exceptions_enable=False,
    rich_markup_mode=None,
)


def _option(text: str, *names: str, **settings: Any) -> Any:
    return typer.Option(*names, help=text, show_default=False, **settings)


Edges = Annotated[Path, typer.Argument(help="An edge list, matrix or graph file.")]
Nodes = Annotated[Path | None, _option("A table of node attributes, joined by id.")]
Directed = Annotated[bool, _option("Keep the edges' direction.", "--directed")]
Weights = Annotated[
    bool | None, _option("Keep the weights, or ignore them.", "--weights/--no-weights")
]
Decimal = Annotated[str | None, _option("The decimal mark: . or ,")]
WeightColumn = Annotated[str | None, _option("Keep the weights in this column.")]
Missing = Annotated[Path | None, _option("A list of pairs that were not observed.")]
Format = Annotated[str | None, _option("The file's format, if it is ambiguous.")]
Categorical = Annotated[str, _option("Attributes whose numbers are codes: a,b.")]
Header = Annotated[bool | None, _option("Whether columns are named.", "--header/--no-header")]
Separator = Annotated[str | None, _option("The character between columns.")]
Encoding = Annotated[str | None, _option("The files' text encoding.")]
Seed = Annotated[int | None, _option("Repeats a run exactly.")]
Force = Annotated[bool, _option("Replace existing results.", "--force")]
RawIds = Annotated[bool, _option("Do not guard CSV cells against spreadsheets.", "--raw-ids")]
Json = Annotated[bool, _option("Print JSON.", "--json")]


def _read(given: dict[str, Any]) -> Network:
    return read_network(
        given["edges"],
        given["nodes"],
        directed=given["directed"] or None,
        weights=given["weight_column"] or given["weights"],
        categorical=names_in(given["categorical"]),
        **{
            name: given[name]
            for name in ("missing", "format", "header", "separator", "encoding", "decimal")
        },
    )


def _say(text: str) -> None:
    print(text, file=sys.stderr)


def _publish(result: Any, folder: ResultsFolder | None, raw_ids: bool = False) -> None:
    if folder:
        folder.write(result, raw_ids)
    summary = result.summary()
    print(summary.body)
    for note in summary.notes:
        _say(f"Note: {printable(note)}")
    if result.problem:
        _say("Warning: convergence is in doubt. The summary says what to do.")
    if folder:
        _say(f"Results are in {printable(folder.path)}.")
    if result.settings["partial"]:
        raise typer.Exit(_INTERRUPTED)


@app.command()
def demo(
    out: Annotated[Path | None, _option("Also write the results to this folder.")] = None,
    force: Force = False,
) -> None:
    """Find the communities among the characters of Les Miserables."""
    folder = None if out is None else ResultsFolder(out, force)
    _say("Fitting MFM-SBM. The first run also compiles the sampler.")
    network = examples.les_miserables()
    result = sbm.fit(sbm.mfm(network), draws=500, tune=100, chains=2, seed=1)
    _publish(result, folder)
    print()
    by_degree = result.labels.iloc[(-network.degrees).argsort(kind="stable")]
    for community, members in by_degree.groupby(by_degree):
        print(
            textwrap.fill(f"{community}: {', '.join(members.index)}", 100, subsequent_indent="   ")
        )


@app.command()
def inspect(
    edges: Edges,
    nodes: Nodes = None,
    as_json: Json = False,
    directed: Directed = False,
    weights: Weights = None,
    weight_column: WeightColumn = None,
    missing: Missing = None,
    format: Format = None,
    categorical: Categorical = "",
    header: Header = None,
    separator: Separator = None,
    encoding: Encoding = None,
    decimal: Decimal = None,
) -> None:
    """Show what was read, and what was done to it."""
    network = _read(locals())
    facts = {
        "n_nodes": network.n_nodes,
        "n_edges": network.n_edges,
        "n_unobserved": len(network.unobserved),
        "n_isolated": int((network.degrees == 0).sum()),
        "directed": network.directed,
        "weighted": network.weights is not None,
        "columns": {str(name): kind_of(column) for name, column in network.nodes.items()},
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
        print(f"Attribute {printable(name)}: {kind_of(column)}, {counts}")


@app.command()
def fit(
    edges: Edges,
    out: Annotated[Path, _option("The folder for the results.")],
    nodes: Nodes = None,
    covariates: Annotated[str, _option("Node attributes to use: a,b.")] = "",
    model: Annotated[
        str, _option(f"One of {', '.join(MODELS)}. auto is bcdc with covariates, or else mfm.")
    ] = "auto",
    k: Annotated[
        str | None,
        _option("Communities (3), or a range to choose from (2..6). For EPMs, the most."),
    ] = None,
    similarity: Annotated[
        str | None, _option("For calf: euclidean, matching, great-circle or combined.")
    ] = None,
    coordinates: Annotated[str, _option("For calf: the attributes latitude,longitude.")] = "",
    degree_corrected: Annotated[
        bool, _option("Do not sort nodes by their degree.", "--degree-corrected")
    ] = False,
    assortative: Annotated[
        bool, _option("One link probability between all communities.", "--assortative")
    ] = False,
    prior: Annotated[
        str | None, _option("Another prior on the partition: crp, mfm, pitman-yor or gnedin.")
    ] = None,
    known: Annotated[str | None, _option("An attribute with some nodes' given groups.")] = None,
    layer: Annotated[
        list[Path] | None, _option("One more network on the same nodes. May be repeated.")
    ] = None,
    chains: Annotated[int, _option("Default: 4.")] = 4,
    draws: Annotated[int | None, _option("Draws to keep from each chain.")] = None,
    tune: Annotated[int | None, _option("Iterations before the first draw.")] = None,
    thin: Annotated[int | None, _option("Iterations for each draw.")] = None,
    cores: Annotated[int | None, _option("Processes. Default: one for each core.")] = None,
    seed: Seed = None,
    continuous: Annotated[str, _option("For calf: nuts (the default) or metropolis.")] = "nuts",
    init: Annotated[
        str, _option("The start: auto, random, paper (calf) or an attribute.")
    ] = "auto",
    scheduler: Annotated[str | None, _option("The address of a Dask scheduler.")] = None,
    force: Force = False,
    raw_ids: RawIds = False,
    directed: Directed = False,
    weights: Weights = None,
    weight_column: WeightColumn = None,
    missing: Missing = None,
    format: Format = None,
    categorical: Categorical = "",
    header: Header = None,
    separator: Separator = None,
    encoding: Encoding = None,
    decimal: Decimal = None,
) -> None:
    """Fit a model, and write labels.csv, summary.json, fit.nc and report.html."""
    given = dict(locals())
    network, folder = _read(given), ResultsFolder(out, force)
    given["layers"] = [
        _read({**given, "edges": path, "nodes": None, "missing": None, "categorical": ""})
        for path in layer or []
    ]
    name, options, ks = choose_model(given)
    sampling = {
        key: given[key]
        for key in ("chains", "draws", "tune", "thin", "cores", "seed", "init", "continuous")
    }
    with dask_client(scheduler) as client:
        if ks:
            from pymc_sbm.output.summary import as_text

            selection = sbm.select_k(
                network, ks, model=name, executor=client, **options, **sampling
            )
            print(as_text(selection.table), end="\n\n")
            result = selection.fit
        else:
            result = sbm.fit(getattr(sbm, name)(network, **options), executor=client, **sampling)
    repeat = [] if seed is not None else ["--seed", str(result.settings["seed"])]
    result.settings["command"] = shlex.join(["pymc-sbm", *sys.argv[1:], *repeat])
    _publish(result, folder, raw_ids)


Results = Annotated[Path, typer.Argument(help="A folder that 'fit' wrote, or a saved fit.")]


@app.command()
def predict(
    results: Results,
    pairs: Annotated[Path | None, _option("A list of pairs to predict.")] = None,
    top: Annotated[int | None, _option("List so many of the likeliest missing links.")] = None,
    layer: Annotated[str | None, _option("Which network of several: edges, edges_2, ...")] = None,
    raw_ids: RawIds = False,
) -> None:
    """Print link probabilities as CSV."""
    if (pairs is None) == (top is None):
        raise InputError("Give either --pairs FILE or --top N.")
    result = _load(results)
    if pairs is None:
        table = result.missing_links(top, layer)
    else:
        table = read_pairs(pairs, result.network)
        table["probability"] = result.predict(table, layer)
    text = as_csv(table, raw_ids)
    print("\n".join(map(printable, text.split("\n"))) if sys.stdout.isatty() else text, end="")


@app.command()
def test(
    results: Results,
    partition: Annotated[str | None, _option("The node attribute that holds a grouping.")] = None,
    method: Annotated[str, _option("evidence (the default) or harmonic.")] = "evidence",
    against: Annotated[str | None, _option("Test the grouping against this other one.")] = None,
    permutations: Annotated[int | None, _option("Test it against so many shuffles.")] = None,
    covariates: Annotated[bool, _option("Test the fit's covariates.", "--covariates")] = False,
    effort: Annotated[int, _option("Multiplies the work, for a smaller error.")] = 1,
    seed: Seed = None,
) -> None:
    """Does a given grouping, or do the covariates, explain the network?"""
    if (partition is not None) == covariates:
        raise InputError("Give either --partition COLUMN or --covariates.")
    if sum([covariates, against is not None, permutations is not None, method != "evidence"]) > 1:
        raise InputError("Give only one of --covariates, --against, --permutations and --method.")
    result = _load(results)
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
    """Rank fits by WAIC, best first."""
    from pymc_sbm.output.summary import as_text

    if len(set(results)) < 2:
        raise InputError("Give two or more different fits to compare.")
    table = sbm.compare({str(path): _load(path) for path in results})
    print(as_text(table.rename_axis("fit")))
    _say("A higher elpd_waic is better. A difference under twice its dse may be chance.")


@app.command()
def export(
    results: Results,
    to: Annotated[Path, typer.Argument(help="A file name that ends in .graphml or .gexf.")],
    force: Force = False,
) -> None:
    """Write the network with its communities, for Gephi or Cytoscape."""
    if to.exists() and not force:
        raise InputError(f"{to} exists. Choose another name, or replace it with --force.")
    _load(results).export(to)


def _load(path: Path) -> Any:
    result = sbm.load(path)
    if result.settings.get("partial"):
        _say(f"Note: {printable(path)} is a partial fit: its sampling was interrupted.")
    return result


def main() -> None:
    # Importing PyMC and ArviZ makes millions of lasting objects, which need no collecting.
    gc.set_threshold(200_000)
    atexit.register(gc.freeze)
    if not sys.warnoptions:
        # What the user must know is in the summary. The rest is libraries talking to programmers.
        warnings.simplefilter("ignore")
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(errors="backslashreplace")
    try:
        app()
    except InputError as error:
        _say(f"Error: {printable(error)}")
        sys.exit(2)
