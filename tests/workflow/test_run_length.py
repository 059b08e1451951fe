"""With no length given, chains go on until they agree or their budget is spent."""

import time
from concurrent.futures import CancelledError, Future, ThreadPoolExecutor
from dataclasses import replace

import numpy as np
import pytest

import pymc_sbm as sbm
from pymc_sbm.families.blocks import Blocks
from pymc_sbm.model_choice import find_communities
from pymc_sbm.samplers import rounds, running
from pymc_sbm.samplers.blocks.settings import SETTINGS
from pymc_sbm.samplers.chain import Length
from pymc_sbm.samplers.matching import moves_apart

QUIET = {"chains": 2, "seed": 1, "progress": False}
NET = sbm.examples.karate_club()


@pytest.fixture(autouse=True)
def too_short(monkeypatch):
    monkeypatch.setattr(Blocks, "usual_length", lambda *_: Length(20, 120, 1))


@pytest.mark.long
def test_chains_go_on_as_if_they_had_been_given_that_length(monkeypatch):
    """Unless they look for modes, which the next test covers."""
    monkeypatch.setattr(sbm.CollapsedGibbs, "try_harder", lambda _: None)
    fit = sbm.fit(sbm.mfm(NET), cores=1, **QUIET)
    assert fit.converged and fit.settings["thin"] > 1 and fit.settings["stopped"] == "agreed"
    assert "when they agreed" in " ".join(fit.summary().findings)
    length = {name: fit.settings[name] for name in ("draws", "tune", "thin")}
    given = sbm.fit(sbm.mfm(NET), cores=1, **length, **QUIET)
    assert given.settings["stopped"] == "given"
    with ThreadPoolExecutor(2) as executor:
        elsewhere = sbm.fit(sbm.mfm(NET), executor=executor, **QUIET)
    for other in (given, elsewhere, sbm.fit(sbm.mfm(NET), cores=2, **QUIET)):
        assert np.array_equal(fit.label_draws, other.label_draws)


class Cancelling:
    """An executor that runs so many tasks, and cancels the rest."""

    def __init__(self, runs):
        self.runs = runs

    def submit(self, function, *arguments):
        future, self.runs = Future(), self.runs - 1
        future.cancel() if self.runs < 0 else future.set_result(function(*arguments))
        return future


@pytest.mark.slow
@pytest.mark.filterwarnings("ignore::pymc_sbm.ConvergenceWarning")
def test_cancelled_chains_are_not_taken_for_ctrl_c_and_finished_ones_stand(monkeypatch):
    monkeypatch.setattr(Blocks, "open_length", lambda *_: Length(5, 10, 1))
    monkeypatch.setattr("pymc_sbm.fitting.may_yet_agree", lambda *_: True)
    model = sbm.mfm(NET)
    with pytest.raises(CancelledError, match="executor cancelled every chain"):
        sbm.fit(model, executor=Cancelling(0), **QUIET)
    for runs in (1, 2):  # half of the first round, and all of it
        fit = sbm.fit(model, executor=Cancelling(runs), **QUIET)
        assert fit.settings["partial"] and fit.idata.posterior["z"].shape[:2] == (runs, 10)


@pytest.mark.parametrize("option", ["draws", "thin", "chains", "cores"])
def test_a_bad_length_is_refused_before_a_model_is_chosen(monkeypatch, option):
    monkeypatch.setattr(
        find_communities, "choose_options", lambda *_: pytest.fail("the trials began")
    )
    with pytest.raises(sbm.InputError, match=f"{option} must be"):
        sbm.find_communities(NET, **{option: 0})


@pytest.mark.long
def test_draws_from_before_the_jumps_count_as_warm_up(monkeypatch):
    monkeypatch.setattr(
        sbm.CollapsedGibbs, "settings", replace(SETTINGS, modes_after_tuning=(120,))
    )
    fit = sbm.fit(sbm.mfm(NET), cores=1, **QUIET)
    thin = fit.settings["thin"]
    assert fit.settings["tune"] == 140 and fit.settings["draws"] == 120
    whole = sbm.fit(sbm.mfm(NET), 120 + 120 * thin, 20, cores=1, **QUIET).idata.posterior["z"]
    kept = fit.idata.posterior["z"].values.reshape(-1, 34)
    for ours, theirs in zip(kept, whole.values[:, 119 + thin :: thin].reshape(-1, 34), strict=True):
        assert moves_apart(ours, theirs) == 0


def test_a_spent_budget_is_reported(monkeypatch):
    monkeypatch.setattr(rounds, "BUDGET", 1000)
    with pytest.warns(sbm.ConvergenceWarning):
        fit = sbm.fit(sbm.mfm(NET), cores=1, **QUIET)
    assert fit.settings["thin"] == 1 and "budget" in " ".join(fit.summary().findings)


@pytest.mark.parametrize("given", [{"draws": 20}, {"tune": 20}, {"thin": 1}])
def test_any_given_length_stands(given):
    with pytest.warns(sbm.ConvergenceWarning):
        assert sbm.fit(sbm.mfm(NET), cores=1, **given, **QUIET).settings["thin"] == 1


def test_progress_in_a_file_is_a_line_now_and_then(monkeypatch, capsys):
    monkeypatch.setattr(running, "_LINE_SECONDS", 0.01)
    board, printed = running._Board(1), ""
    board.report(0, 25)
    with running._Bar(board, 100, "Sampling"):
        for _ in range(1000):
            time.sleep(0.01)
            if "\n" in (printed := printed + capsys.readouterr().err):
                break
    assert printed.startswith("Sampling: 25% done, about 0:00:")
