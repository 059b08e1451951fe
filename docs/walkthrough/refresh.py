"""Run the walkthrough, and put its real output and pictures in place: python refresh.py"""

import contextlib
import io
import os
import re
import shutil
import subprocess
import sys
import tempfile
from pathlib import Path

import matplotlib
from PIL import Image

HERE = Path(__file__).resolve().parent
PAGE = HERE.with_suffix(".md")
# Code, and the output that may follow it.
BLOCK = re.compile(r"(```(sh|python)\n(.*?)```\n)(\n```text\n.*?```\n)?", re.S)
PROGRESS = re.compile(r"^Sampling.*: (getting started|\d+% done).*\n", re.M)


def _shell(code):
    path = f"{Path(sys.executable).parent}{os.pathsep}{os.environ['PATH']}"
    environment = os.environ | {"PATH": path, "PYTHONUNBUFFERED": "1"}
    done = subprocess.run(
        ["sh", "-ec", code], env=environment, stdout=subprocess.PIPE, stderr=subprocess.STDOUT
    )
    if done.returncode:
        raise RuntimeError(f"{code}{done.stdout.decode()}")
    return PROGRESS.sub("", done.stdout.decode())


def run(folder):
    """The page as it would be now. Its code runs in `folder`, and leaves its files there."""
    for table in HERE.glob("*.csv"):
        shutil.copy(table, folder)
    names = {}

    def with_output(block):
        whole, language, code, shown = block.groups()
        with contextlib.redirect_stdout(io.StringIO()) as output:
            if language == "sh":
                output.write(_shell(code))
            else:
                exec(code, names)
        return f"{whole}\n```text\n{output.getvalue()}```\n" if shown else whole

    with contextlib.chdir(folder):
        return BLOCK.sub(with_output, PAGE.read_text("utf-8"))


if __name__ == "__main__":
    matplotlib.use("agg")
    with tempfile.TemporaryDirectory() as scratch:
        PAGE.write_text(run(scratch), "utf-8")
        for picture in Path(scratch).glob("*.png"):  # a palette makes them much smaller
            Image.open(picture).convert("RGB").quantize(128).save(
                HERE / picture.name, optimize=True
            )
