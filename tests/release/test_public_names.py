"""Programs written against a release keep working.

`names.txt` and `flags.txt` hold what was released. Add to them at a release, and never take away.
In `names.txt`, ``*`` marks a keyword-only parameter and ``=`` one with a default.
"""

import inspect
import json
import pkgutil
import re
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest
import typer
from public_names import signature_of
from pymc.step_methods.compound import BlockedStep

import pymc_sbm as sbm
from pymc_sbm import cli

HERE = Path(__file__).parent
SUMMARY_KEYS = """model n_nodes n_edges findings converged n_communities communities cramers_v
    diagnostics notes tune draws thin chains seed init continuous partial seconds versions
    command choice stopped"""
INSPECT_KEYS = """n_nodes n_edges n_unobserved n_isolated directed weighted columns notes two_mode
    n_rows n_columns"""
DIAGNOSTICS = "quantity mean sd r_hat ess r_hat_limit"
# Released arguments that no signature shows, because they pass through ``**``.
PASSED_ON = {
    "n_rows": "CRP MFM DirichletMultinomial Gnedin PitmanYor",
    "shared": "BlockBernoulli BlockPoisson BlockDegreeCorrected BlockNormalEdges",
}
EDITABLE = [
    (sbm.irm, {"prior": "pitman-yor"}, "alpha discount edge_a edge_b"),
    (sbm.mfm, {"degree_corrected": True}, "gamma rate concentration"),
    (sbm.mfm, {"weights": "real"}, "weight_mu weight_kappa weight_nu weight_scale"),
    (sbm.finite, {"k": 2}, "gamma"),
    (sbm.bcdc, {"covariates": ["club", "x"], "prior": "mfm"}, "partition_gamma sigma tau gamma"),
    (
        sbm.bcdc,
        {"features": 1 + np.eye(34, 3, dtype=int)},
        "feature_concentration feature_weight node_concentration",
    ),
    (sbm.calf, {"k": 2, "covariates": ["x"]}, "gamma beta0 slopes sigma2"),
    (sbm.hgp_epm, {"k_max": 3}, "gamma0 c0 a c xi beta"),
    (sbm.agm, {"k_max": 3}, "gamma0 c0 pi epsilon"),
]


def lost_parameters(function, released):
    """The released parameters that a call could no longer pass as it did, or leave out."""
    if inspect.isclass(function) and issubclass(function, BlockedStep):
        now = list(inspect.signature(function.__init__).parameters.values())[1:]
    else:
        now = list(inspect.signature(function).parameters.values())
    named = {p.name: p for p in now if p.kind in (p.POSITIONAL_OR_KEYWORD, p.KEYWORD_ONLY)}
    positions = [p.name for p in now if p.kind is p.POSITIONAL_OR_KEYWORD]
    required = {name for name, p in named.items() if p.default is p.empty}
    lost = []
    for position, entry in enumerate(released):
        name = entry.strip("*=")
        moved = not entry.startswith("*") and positions[position : position + 1] != [name]
        if name not in named or moved:
            lost.append(name)
        if not entry.endswith("="):
            required.discard(name)
    return lost + sorted(required)


@pytest.mark.parametrize("line", (HERE / "names.txt").read_text().splitlines())
def test_a_name_and_its_parameters(line):
    name, parameters = re.fullmatch(r"([\w.:]+)(?:\((.*)\))?", line).groups()
    found = pkgutil.resolve_name(name)
    if parameters is not None:
        assert lost_parameters(found, re.findall(r"[^, ]+", parameters)) == []


def test_the_check_allows_additions_and_notices_losses():
    released = ["net", "k=", "*seed="]
    assert lost_parameters(lambda net, k=1, more=2, *, seed=0, new=1: 0, released) == []
    assert lost_parameters(lambda net, more=2, k=1, *, seed=0: 0, released) == ["k"]
    assert lost_parameters(lambda net, k=1, **rest: 0, released) == ["seed"]
    assert lost_parameters(lambda net, k, *, seed=0, new: 0, released) == ["k", "new"]


@pytest.mark.parametrize("argument", PASSED_ON)
def test_an_argument_that_distributions_pass_on(argument):
    for name in PASSED_ON[argument].split():
        assert argument in signature_of(getattr(sbm, name)).parameters


@pytest.mark.long
@pytest.mark.parametrize(("builder", "options", "names"), EDITABLE)
def test_a_released_edit_changes_the_density(builder, options, names):
    net = sbm.examples.karate_club()
    net.nodes["x"] = net.degrees / 3
    if "weights" in options:
        net = replace(net, weights=np.linspace(1, 2, net.n_edges))
    model = builder(net, **options)
    for name in names.split():
        other = {"node_concentration": 1e8}.get(name, 0.6)  # the counts it gives are rounded
        other = [0.2, 0.6] if (builder, name) == (sbm.calf, "gamma") else other  # and these scaled
        edited = [sbm.edit(model, **{name: value}) for value in (0.3, other)]
        point = edited[0].initial_point(random_seed=0)
        first, second = (own.compile_logp(mode="FAST_COMPILE")(point) for own in edited)
        assert np.isfinite(first) and first != second, name


@pytest.mark.filterwarnings("ignore::pymc_sbm.ConvergenceWarning")
def test_the_options_of_find_communities():
    net = sbm.examples.karate_club()
    options = {"degree_corrected": False, "assortative": True, "edge_prior": (1, 2), "prior": "crp"}
    options |= {"weights": None, "known": {0: "a"}, "layers": [net], "categorical": ["club"]}
    options |= {"draws": 5, "tune": 5, "thin": 1, "chains": 1, "cores": 1, "executor": None}
    options |= {"init": "random", "step": None, "continuous": "nuts"}
    fit = sbm.find_communities(net, ["club"], seed=1, progress=False, **options)
    assert {"reason", "call"} <= set(fit.settings["choice"])


@pytest.mark.parametrize(
    "move", ["collapsed", "conditional", "groups", "split_merge", "redivide", "jumps"]
)
def test_a_move(move):
    model = sbm.mfm(sbm.examples.karate_club())
    assert sbm.CollapsedGibbs([model["z"]], model=model, moves=[move]).var_names == ("z",)


@pytest.mark.parametrize("line", (HERE / "flags.txt").read_text().splitlines())
def test_a_command_and_its_flags(line):
    name, *released = line.split()
    parameters = typer.main.get_command(cli.app).commands[name].params
    now = [flag for parameter in parameters for flag in parameter.opts + parameter.secondary_opts]
    assert {flag for flag in released if flag.startswith("-")} <= set(now)
    arguments = [flag.upper() for flag in now if not flag.startswith("-")]
    assert arguments == [flag for flag in released if not flag.startswith("-")]


@pytest.mark.long
def test_the_files_and_keys_of_the_command_line(command, tmp_path):
    edges = sbm.examples.karate_club().edges
    Path("edges.csv").write_text("source,target\n" + "".join(f"{i},{j}\n" for i, j in edges))
    facts = json.loads(command("inspect", "edges.csv", "--json").out)
    assert set(INSPECT_KEYS.split()) <= set(facts)
    short = ["--draws", 20, "--tune", 20, "--chains", 2, "--cores", 1]
    command("fit", "edges.csv", "--out", "a", *short)
    written = {path.name for path in (tmp_path / "a").iterdir()}
    assert {"labels.csv", "membership.csv", "summary.json", "fit.nc", "report.html"} <= written
    assert Path("a/membership.csv").read_text().startswith("id,community,probability")
    assert Path("a/labels.csv").read_text().startswith("id,community,probability")
    summary = json.loads(Path("a/summary.json").read_text())
    assert set(SUMMARY_KEYS.split()) <= set(summary)
    assert set(DIAGNOSTICS.split()) <= set(summary["diagnostics"][0])
    assert {"community", "size", "density", "stability"} <= set(summary["communities"][0])
    command("fit", "edges.csv", "--out", "b", "--model", "finite", "--k", "2..3", *short)
    selection = json.loads(Path("b/summary.json").read_text())["selection"]
    assert {"k", "verdict", "table"} <= set(selection)


@pytest.mark.parametrize(
    "name",
    ["edgelist", "adjlist", "matrix", "mtx", "gml", "pajek", "graphml", "gexf", "json", "dl"],
)
def test_a_format_name(name, tmp_path):
    texts = {
        "edgelist": "a,b\nb,c\n",
        "adjlist": "a b\nb a c\nc b\n",
        "json": '{"nodes": [{"id": "a"}, {"id": "b"}, {"id": "c"}], "links": '
        '[{"source": "a", "target": "b"}, {"source": "b", "target": "c"}]}',
        "dl": "dl n=3 format=edgelist1\ndata:\n1 2\n2 3\n",
        "matrix": "0 1 0\n1 0 1\n0 1 0\n",
        "mtx": "%%MatrixMarket matrix coordinate pattern symmetric\n3 3 2\n2 1\n3 2\n",
        "gml": "graph [ node [ id 1 ] node [ id 2 ] node [ id 3 ] "
        "edge [ source 1 target 2 ] edge [ source 2 target 3 ] ]",
        "pajek": "*Vertices 3\n*Edges\n1 2\n2 3\n",
        "graphml": '<graphml><graph><node id="a"/><node id="b"/><node id="c"/>'
        '<edge source="a" target="b"/><edge source="b" target="c"/></graph></graphml>',
        "gexf": '<gexf><graph><nodes><node id="a"/><node id="b"/><node id="c"/></nodes><edges>'
        '<edge source="a" target="b"/><edge source="b" target="c"/></edges></graph></gexf>',
    }
    (tmp_path / "network").write_text(texts[name])
    net = sbm.read_network(tmp_path / "network", format=name)
    assert (net.n_nodes, net.n_edges) == (3, 2)


@pytest.mark.long
def test_the_attributes_of_results():
    net = sbm.examples.karate_club()
    split = sbm.hold_out(net, 0.2, seed=1)
    short = {"draws": 20, "tune": 20, "chains": 2, "cores": 1, "progress": False}
    selection = sbm.select_k(split.train, [2, 3], seed=1, model="finite", **short)
    released = [
        (net, "n_nodes n_edges ids nodes edges weights unobserved directed degrees notes n_rows"),
        (split, "train pairs linked score"),
        (selection, "k fit table waic_k fits"),
        (selection.fit, "idata model network settings"),
        (selection.fit.summary(), "headline findings notes body table data"),
        (selection.fit.check(5), "table simulated degrees verdicts"),
        (sbm.prior_predictive(selection.fit.model, 5), "table simulated degrees verdicts networks"),
        (
            selection.fit.credible_ball(),
            "level radius centre upper lower horizontal distance contains __contains__",
        ),
        (
            sbm.bayes_factor(selection.fit, "club", "harmonic"),
            "two_log_bf se first second method log_first log_second vi radius in_ball trajectory "
            "grade",
        ),
        (sbm.diagnostics.permutation_test(net, "club", 9), "two_log_bf p_value"),
        (sbm.diagnostics.log_evidence(selection.fit), "value se"),
    ]
    for result, names in released:
        assert [name for name in names.split() if not hasattr(result, name)] == []
    assert issubclass(sbm.InputError, ValueError)
