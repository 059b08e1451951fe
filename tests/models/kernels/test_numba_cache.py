"""A cached kernel follows an edit to a function that it calls in another file."""

import os
import shutil
import subprocess
import sys

from pymc_sbm.models.kernels import compiling, linking

IMPORT = "from pymc_sbm.models.kernels.compiling import inline, kernel\n"
CALLER = "from pymc_sbm.callee import value\n@kernel\ndef outer():\n    return value()\n"
RUN = "from pymc_sbm.caller import outer; print(outer(), len(outer.stats.cache_hits))"


def test_an_edit_in_another_file(tmp_path):
    package = tmp_path / "pymc_sbm"
    (package / "models/kernels").mkdir(parents=True)
    for folder in ("", "models", "models/kernels"):
        (package / folder / "__init__.py").touch()
    for module in (compiling, linking):
        shutil.copy(module.__file__, package / "models/kernels")
    (package / "caller.py").write_text(IMPORT + CALLER)

    def run(value):
        (package / "callee.py").write_text(f"{IMPORT}@inline\ndef value():\n    return {value}\n")
        environment = {**os.environ, "PYTHONPATH": str(tmp_path), "PYTHONDONTWRITEBYTECODE": "1"}
        return subprocess.check_output([sys.executable, "-c", RUN], env=environment, text=True)

    assert [run(1), run(1), run(2)] == ["1 0\n", "1 1\n", "2 0\n"]
