"""The list of the samplers' paths follows the code, and its tests are those of `make test`."""

import subprocess
import sys

import pytest
from paths import ROOT, WAYS


@pytest.mark.parametrize("way", WAYS, ids=lambda way: way.name)
def test_a_fault_can_still_be_planted(way):
    assert way.right in (ROOT / way.file).read_text()


@pytest.mark.slow
def test_every_path_has_its_test_in_make_test():
    command = [sys.executable, "-m", "pytest", "-q", "--co", "-m", "not (long or exhaustive)"]
    listed = subprocess.check_output([*command, "tests/samplers"], cwd=ROOT, text=True)
    assert [way.name for way in WAYS if f"tests/samplers/{way.test}" not in listed] == []
