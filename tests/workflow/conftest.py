import sys
import warnings

import pytest

from pymc_sbm import cli


@pytest.fixture
def command(tmp_path, monkeypatch, capsys):
    """Run the command line in this process, in a temporary folder, and return what it printed."""
    monkeypatch.chdir(tmp_path)

    def run(*arguments, status=0):
        capsys.readouterr()
        monkeypatch.setattr(sys, "argv", ["pymc-sbm", *map(str, arguments)])
        with warnings.catch_warnings(), pytest.raises(SystemExit) as ended:
            cli.main()
        printed = capsys.readouterr()
        assert ended.value.code == status, printed.err
        return printed

    return run
