"""Programs written against a release keep working.

`names.txt` and `flags.txt` hold what was released. Add to them at a release, and never take away.
In `names.txt`, ``*`` marks a keyword-only parameter and ``=`` one with a default.
"""

import inspect
import json
import pkgutil
import re
from pathlib import Path

import pytest
import typer
from pymc.step_methods.compound import BlockedStep

import pymc_sbm as sbm
from pymc_sbm import cli

HERE = Path(__file__).parent
SUMMARY_KEYS = """model n_nodes n_edges findings converged n_communities communities cramers_v
    diagnostics notes tune draws thin chains seed init continuous partial seconds versions
    command"""
INSPECT_KEYS = "n_nodes n_edges n_unobserved n_isolated directed weighted columns notes"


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


@pytest.mark.parametrize("line", (HERE / "flags.txt").read_text().splitlines())
def test_a_command_and_its_flags(line):
    name, *released = line.split()
    parameters = typer.main.get_command(cli.app).commands[name].params
    now = [flag for parameter in parameters for flag in parameter.opts + parameter.secondary_opts]
    assert {flag for flag in released if flag.startswith("-")} <= set(now)
    arguments = [flag.upper() for flag in now if not flag.startswith("-")]
    assert arguments == [flag for flag in released if not flag.startswith("-")]


def test_the_files_and_keys_of_the_command_line(command, tmp_path):
    edges = sbm.examples.karate_club().edges
    Path("edges.csv").write_text("source,target\n" + "".join(f"{i},{j}\n" for i, j in edges))
    facts = json.loads(command("inspect", "edges.csv", "--json").out)
    assert set(INSPECT_KEYS.split()) <= set(facts)
    short = ["--draws", 20, "--tune", 20, "--chains", 2, "--cores", 1]
    command("fit", "edges.csv", "--out", "a", *short)
    written = {path.name for path in (tmp_path / "a").iterdir()}
    assert {"labels.csv", "summary.json", "fit.nc", "report.html"} <= written
    assert Path("a/labels.csv").read_text().startswith("id,community,probability")
    summary = json.loads(Path("a/summary.json").read_text())
    assert set(SUMMARY_KEYS.split()) <= set(summary)
    assert {"quantity", "mean", "sd", "r_hat", "ess"} <= set(summary["diagnostics"][0])
    assert {"community", "size", "density"} <= set(summary["communities"][0])
    command("fit", "edges.csv", "--out", "b", "--model", "finite", "--k", "2..3", *short)
    selection = json.loads(Path("b/summary.json").read_text())["selection"]
    assert {"k", "verdict", "table"} <= set(selection)


@pytest.mark.parametrize("name", ["edgelist", "matrix", "mtx", "gml", "pajek", "graphml", "gexf"])
def test_a_format_name(name, tmp_path):
    texts = {
        "edgelist": "a,b\nb,c\n",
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


def test_the_attributes_of_results():
    net = sbm.examples.karate_club()
    split = sbm.hold_out(net, 0.2, seed=1)
    short = {"draws": 20, "tune": 20, "chains": 2, "cores": 1, "progress": False}
    selection = sbm.select_k(split.train, [2, 3], seed=1, model="finite", **short)
    released = [
        (net, "n_nodes n_edges ids nodes edges weights unobserved directed degrees notes"),
        (split, "train pairs linked score"),
        (selection, "k fit table waic_k fits"),
        (selection.fit, "idata model network settings"),
        (sbm.bayes_factor(selection.fit, "club", "harmonic"), "two_log_bf se"),
    ]
    for result, names in released:
        assert [name for name in names.split() if not hasattr(result, name)] == []
    assert issubclass(sbm.InputError, ValueError)
