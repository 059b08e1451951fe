"""Imports run one way. Those inside functions, by name, or only for type checking count too."""

import ast
import graphlib
from pathlib import Path

import pytest

ROOT = Path(__file__).parent.parent
FOLDERS = ["networks", "models", "samplers", "diagnostics", "workflow"]
FAMILIES = ["blocks", "dynamic", "logit", "overlapping"]


def module_of(path):
    parts = path.relative_to(ROOT).with_suffix("").parts
    return ".".join(["pymc_sbm", *(part for part in parts if part not in ("workflow", "__init__"))])


FILES = {module_of(path): path for folder in FOLDERS for path in (ROOT / folder).rglob("*.py")}


def imports_of(path):
    found = set()
    for node in ast.walk(ast.parse(path.read_text())):
        if isinstance(node, ast.Import):
            found |= {alias.name for alias in node.names}
        elif isinstance(node, ast.Call) and ast.unparse(node.func).endswith("import_module"):
            found |= {name.value for name in node.args if isinstance(name, ast.Constant)}
        elif isinstance(node, ast.ImportFrom):
            assert not node.level, f"{path}: import by full name"
            names = [f"{node.module}.{alias.name}" for alias in node.names]
            found |= {name if name in FILES else node.module for name in names}
    return found


IMPORTS = {module: imports_of(path) for module, path in FILES.items()}
OURS = {module: {n for n in names if n.startswith("pymc_sbm")} for module, names in IMPORTS.items()}
# The one exception, which lets `pm.sample` find our steps.
OURS["pymc_sbm.models"].remove("pymc_sbm.samplers")


def level(module):
    return FOLDERS.index(FILES[module].relative_to(ROOT).parts[0])


def test_no_folder_imports_a_later_one():
    assert [(a, b) for a in OURS for b in OURS[a] if level(b) > level(a)] == []


def test_there_is_no_circle():
    assert len(list(graphlib.TopologicalSorter(OURS).static_order())) == len(FILES)


@pytest.mark.parametrize("family", FAMILIES)
def test_no_sampler_imports_another_family(family):
    others = tuple(f"pymc_sbm.samplers.{other}" for other in FAMILIES if other != family)
    own = [module for module in OURS if module.startswith(f"pymc_sbm.samplers.{family}")]
    assert own and [(a, b) for a in own for b in OURS[a] if b.startswith(others)] == []


def test_networks_and_kernels_need_no_pymc():
    reached = [module for module in FILES if level(module) == 0 or ".kernels" in module]
    for module in reached:
        reached += OURS[module].difference(reached)
        assert not {name.split(".")[0] for name in IMPORTS[module]} & {"pymc", "pytensor"}, module


def test_exact_code_never_imports_the_search():
    """Only the step joins the two, and it lets the search move the labels only while tuning."""
    blocks = "pymc_sbm.samplers.blocks."
    folders = {module.split(".")[3] for module in FILES if module.startswith(blocks)}
    exact = folders - {"search", "step", "warm_up", "chib"}
    assert {"posterior", "moves", "hyper", "kernels"} <= exact
    reached = [module for module in FILES if module.startswith(tuple(blocks + f for f in exact))]
    for module in reached:
        reached += OURS[module].difference(reached)
    assert [module for module in reached if module.startswith(blocks + "search")] == []


def test_the_workflow_knows_the_block_sampler_by_one_module():
    used = {name for module in FILES if level(module) == 4 for name in OURS[module]}
    own = {name.partition("samplers.blocks.")[2] for name in used} - {""}
    assert own == {"search.trial"}
