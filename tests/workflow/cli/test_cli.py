import io
import json
import os
import signal
import subprocess
import sys
import time
from pathlib import Path

import networkx as nx
import pandas as pd
import pytest

import pymc_sbm as sbm
from pymc_sbm.cli.model_choice import ModelFlags, choose_model

PROGRAM = str(Path(sys.executable).with_name("pymc-sbm"))
QUICK = ["--draws", 40, "--tune", 40, "--chains", 2, "--cores", 1, "--seed", 1]
FILES = ["edges.csv", "--nodes", "nodes.csv"]
ODD_IDS = ["=1+1", "007", "7", "NA", "[red]x", "a,b", "ü$\\frac$"]


@pytest.fixture(autouse=True)
def files(tmp_path):
    net = sbm.examples.karate_club()
    ids = pd.Series([*ODD_IDS, *(f"n{i}" for i in range(len(ODD_IDS), 34))])
    edges = pd.DataFrame(
        {"source": ids[net.edges[:, 0]].array, "target": ids[net.edges[:, 1]].array}
    )
    edges.to_csv(tmp_path / "edges.csv", index=False)
    edges[:3].to_csv(tmp_path / "pairs.csv", index=False)
    nodes = pd.DataFrame({"id": ids, "club": net.nodes["club"].array, "age": ids.index % 11})
    nodes.to_csv(tmp_path / "nodes.csv", index=False)


@pytest.mark.parametrize("arguments", [["--help"], ["fit", "--help"], ["inspect", "edges.csv"]])
def test_quick_commands_do_not_import_pymc(arguments, tmp_path):
    environment = {**os.environ, "PYTHONPROFILEIMPORTTIME": "1"}
    done = subprocess.run(
        [PROGRAM, *arguments],
        cwd=tmp_path,
        env=environment,
        capture_output=True,
        text=True,
        check=True,
    )
    imported = {line.rsplit("|")[-1].strip() for line in done.stderr.splitlines()}
    assert "typer" in imported and not imported & {"pymc", "pytensor", "numba"}
    assert "--help" not in arguments or not imported & {"pandas", "scipy"}


@pytest.mark.long
def test_the_demo_names_communities_without_library_warnings():
    done = subprocess.run([PROGRAM, "demo"], capture_output=True, text=True, check=True)
    assert "Valjean" in done.stdout and "chains agree" in done.stdout
    assert "Warning" not in done.stderr


def test_learn_priors():
    name, options, _ = choose_model(ModelFlags(model="irm", learn_priors=True), [], "nuts")
    assert (name, options) == ("irm", {"edge_prior": "learned"})
    with pytest.raises(sbm.InputError, match="takes no --learn-priors"):
        choose_model(ModelFlags(model="agm", learn_priors=True), [], "nuts")


def test_inspect(command):
    facts = json.loads(command("inspect", *FILES, "--json", "--missing", "pairs.csv").out)
    assert (facts["n_nodes"], facts["n_edges"], facts["n_unobserved"]) == (34, 75, 3)
    assert facts["columns"] == {"club": "categorical", "age": "numeric"}
    assert "Attribute age: categorical" in command("inspect", *FILES, "--categorical", "age").out


@pytest.mark.long
def test_from_fit_to_every_other_command(command, tmp_path):
    assert (
        "BCDC on 34 nodes"
        in command("fit", *FILES, "--covariates", "club,age", *QUICK, "--out", "a").out
    )
    assert {path.name for path in (tmp_path / "a").iterdir()} == {
        "labels.csv",
        "membership.csv",
        "summary.json",
        "fit.nc",
        "report.html",
    }
    assert json.loads((tmp_path / "a/summary.json").read_text())["seed"] == 1
    head = "id,community,probability,probability_se,elsewhere\n'=1+1,"
    assert (tmp_path / "a/labels.csv").read_text().startswith(head)
    again = sbm.read_network("edges.csv", "a/labels.csv")
    assert list(again.ids[:7]) == ODD_IDS
    assert again.nodes["community"].tolist() == sbm.load("a").labels.tolist()

    rows = (tmp_path / "a/membership.csv").read_text()
    assert rows.startswith("id,community,probability\n'=1+1,")
    assert rows.count("\n") - 1 == (sbm.load("a").membership >= 0.01).sum().sum()

    before = (tmp_path / "a/fit.nc").read_bytes()
    assert "--force" in command("fit", *FILES, "--out", "a", status=2).err
    assert (tmp_path / "a/fit.nc").read_bytes() == before
    (tmp_path / "b").mkdir()
    (tmp_path / "b/labels.csv").touch()
    command("fit", *FILES, *QUICK, "--degree-corrected", "--raw-ids", "--force", "--out", "b")
    assert "\n=1+1," in (tmp_path / "b/labels.csv").read_text()

    given = pd.read_csv(io.StringIO(command("predict", "a", "--pairs", "pairs.csv").out))
    pairs = [(ODD_IDS[0], other) for other in ODD_IDS[1:4]]
    assert given["probability"].tolist() == pytest.approx(sbm.load("a").predict(pairs), rel=1e-5)
    assert len(command("predict", "b", "--top", 4).out.splitlines()) == 5
    assert (
        "credible ball" in command("test", "a", "--partition", "club", "--method", "harmonic").out
    )
    against = command("test", "a", "--partition", "club", "--against", "age").out
    assert "evidence for the grouping 'club'" in against and "standard error" in against
    assert "99 of 99" in command("test", "b", "--partition", "club", "--permutations", 99).out
    assert len(command("compare", "a", "b").out.splitlines()) == 3
    for name, read in (("x.graphml", nx.read_graphml), ("x.gexf", nx.read_gexf)):
        command("export", "a", name)
        assert dict(read(name).nodes(data="community")) == sbm.load("a").labels.to_dict()
        assert sbm.read_network(name).fingerprint() == again.fingerprint()


@pytest.mark.parametrize(
    ("options", "expected"),
    [
        (["--model", "finite", "--k", "1..2"], "The best raw WAIC is at"),
        (["--model", "calf", "--k", 2, "--covariates", "club,age", "--init", "paper"], "CALF-SBM"),
        (["--model", "gp-epm", "--k", 12, "--missing", "pairs.csv"], "GP-EPM on 34 nodes and 75"),
        (
            ["--model", "irm", "--prior", "gnedin", "--known", "club", "--layer", "pairs.csv"],
            "2 comm",
        ),
    ],
)
@pytest.mark.long
def test_other_models(command, options, expected):
    assert expected in " ".join(
        command("fit", *FILES, *options, *QUICK, "--out", "out").out.split()
    )


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["fit", "nowhere.csv", "--out", "o"], "nowhere.csv"),
        (["fit", *FILES, "--out", "edges.csv/o"], "Cannot write"),
        (["fit", *FILES, "--covariates", "agee", "--out", "o"], "Did you mean 'age'"),
        (
            ["fit", *FILES, "--model", "irm", "--covariates", "age", "--out", "o"],
            "takes no --covariates",
        ),
        (["fit", *FILES, "--model", "bcdc", "--out", "o"], "needs covariates"),
        (["fit", *FILES, "--model", "calf", "--out", "o"], "needs --k"),
        (["fit", *FILES, "--model", "finite", "--k", "6..2", "--out", "o"], "such as 2..6"),
        (["fit", *FILES, "--draws", 0, "--out", "o"], "draws must be"),
        (["predict", "o", "--top", 3], "no saved fit"),
        (["predict", "edges.csv", "--top", 3], "not a saved fit"),
        (["predict", "o"], "either --pairs"),
    ],
)
def test_bad_input_exits_2_with_one_message(command, tmp_path, arguments, message):
    printed = command(*arguments, status=2)
    assert message in printed.err and printed.err.count("\n") == 1 and not printed.out
    assert not (tmp_path / "o").exists()


@pytest.mark.parametrize("cores", [1, 2])
@pytest.mark.long
def test_ctrl_c_keeps_the_finished_draws(tmp_path, cores):
    script = f"""
import sys
from pymc_sbm.samplers import running
from pymc_sbm.cli import commands
report = running._Board.report
def announce(board, task, done):
    if done == 50:
        open("sampling", "w").close()
    return report(board, task, done)
running._Board.report = announce
sys.argv = "x fit edges.csv --tune 10 --draws 1000000 --cores {cores} --out o".split()
commands.main()
"""
    process = subprocess.Popen(
        [sys.executable, "-c", script], cwd=tmp_path, start_new_session=True, stdout=subprocess.PIPE
    )
    while not (tmp_path / "sampling").exists():
        assert process.poll() is None
        time.sleep(0.02)
    os.killpg(process.pid, signal.SIGINT)
    assert b"This fit is partial" in process.communicate()[0]
    assert process.returncode == 130
    fit = sbm.load(tmp_path / "o")
    assert fit.settings["partial"] and 20 <= fit.idata.posterior.sizes["draw"] < 1_000_000


def test_two_modes_and_chosen_columns(command):
    Path("seen.csv").write_text("film,time,user\n1,10,1\n2,20,1\n3,30,2\n")
    Path("films.csv").write_text("id,out\n1,2001-05-01\n2,2002-05-01\n3,2003-05-01\n")
    flags = ["--two-mode", "--source", "user", "--target", 1, "--column-nodes", "films.csv"]
    printed = command("inspect", "seen.csv", *flags, "--weights", "--json")
    facts = json.loads(printed.out)
    assert (facts["n_rows"], facts["n_columns"], facts["n_edges"]) == (2, 3, 3)
    assert facts["columns"] == {"out": "numeric"}
    assert "Warning: 'time' looks like times" in printed.err
