"""Build the manual as a site that needs no network: python docs/site/build.py FOLDER

The README is its first page, and the README's links give the order of the others. The reference
comes from the docstrings. A broken link or anchor, or a page that the README lacks, is an error.
"""

import inspect
import re
import shutil
import sys
import tempfile
from pathlib import Path

from link_check import broken_links
from public_names import is_distribution, members, public_names, signature_of
from sphinx.cmd.build import build_main

HERE = Path(__file__).resolve().parent
ROOT = HERE.parents[1]
# A name goes to the last page whose pattern matches the module that defines it.
REFERENCE = {
    "Fitting and results": "",
    "Networks": r"networks\.",
    "Examples and simulators": r"networks\.(examples|simulate)",
    "Model builders": r"models\.",
    "Diagnostics": r"diagnostics\.",
    "Plots": r"diagnostics\.plots",
    "Distributions and steps": r"models\.distributions|samplers\.",
    "Writing a distribution": r"models\.(terms|arrays)",
}


def entry(name, value):
    module = name.rpartition(".")[0]
    if not inspect.isclass(value):
        return f".. autofunction:: {name}\n"
    if is_distribution(value):
        signature = signature_of(value)
        bare = [p.replace(annotation=p.empty) for p in signature.parameters.values()]
        name += str(signature.replace(parameters=bare))
    elif module == value.__module__ and not module.startswith("pymc_sbm.models."):
        name += "()"  # a result, which users do not construct
    listed = f"   :members: {', '.join(members(value))}\n" if members(value) else ""
    return f".. autoclass:: {name}\n{listed}"


def write_reference(folder):
    pages = {title: [] for title in REFERENCE}
    for name, value in public_names().items():
        module = value.__module__.removeprefix("pymc_sbm.")
        title = [title for title, pattern in REFERENCE.items() if re.match(pattern, module)][-1]
        pages[title].append((inspect.isclass(value), name, value))
    folder.mkdir()
    for title, own in pages.items():
        entries = [entry(name, value) for _, name, value in sorted(own, key=lambda e: e[0])]
        path = folder / f"{title.lower().replace(' ', '-')}.rst"
        path.write_text("\n".join([title, "=" * len(title), "", *entries]), "utf-8")
        yield f"{folder.name}/{path.stem}"


def contents(caption, pages):
    return "\n".join(
        ["", "```{toctree}", ":hidden:", f":caption: {caption}", "", *pages, "```", ""]
    )


def gather(source):
    """Lay the pages out as the repository does, so that the same links work in both."""
    for folder in ("docs", "notebooks", "benchmarks"):
        shutil.copytree(ROOT / folder, source / folder, ignore=shutil.ignore_patterns("site", ".*"))
    shutil.copy(ROOT / "CHANGELOG.md", source)
    notebooks = [f"- [{path.stem}]({path.name})" for path in sorted(source.glob("*/*.ipynb"))]
    listing = ["# Notebooks", "", "Download one, and open it in Jupyter.", "", *notebooks]
    (source / "notebooks/index.md").write_text("\n".join(listing), "utf-8")
    readme = (
        (ROOT / "README.md").read_text("utf-8").replace("](notebooks)", "](notebooks/index.md)")
    )
    pages = re.findall(r"^\| \[[^]]+\]\(([\w/-]+)\.md\)", readme, re.MULTILINE)
    readme += contents("Manual", pages)
    readme += contents("Reference", write_reference(source / "reference"))
    (source / "index.md").write_text(readme, "utf-8")


def main(site):
    with tempfile.TemporaryDirectory() as scratch:
        source, built = Path(scratch, "source"), Path(scratch, "site")
        gather(source)
        options = ["-q", "-W", "--keep-going", "-c", HERE, "-d", Path(scratch, "cache")]
        if build_main(list(map(str, [*options, source, built]))):
            sys.exit("The manual has the errors above.")
        if problems := broken_links(built):
            sys.exit("\n".join(problems))
        shutil.copytree(built, site, dirs_exist_ok=True)
    print(f"Open {site / 'index.html'}")


if __name__ == "__main__":
    main(Path(sys.argv[1]))
