PYTHON ?= python3
VENV ?= .venv
OLDEST_PYTHON ?= python3.11
SHARE ?= 0/1
QUICK = not (slow or long or exhaustive)

.PHONY: demo kernels quick test long exhaustive faults notebooks lint docs oldest

demo: $(VENV)/.package
	$(VENV)/bin/pymc-sbm demo

kernels: $(VENV)/.tools
	$(VENV)/bin/python tests/support/compile_kernels.py

quick: $(VENV)/.tools
	$(VENV)/bin/pytest -n 2 --dist worksteal -m '$(QUICK)'

test: kernels
	$(VENV)/bin/pytest -n 2 --dist worksteal -m 'not (long or exhaustive)'

long: kernels
	$(VENV)/bin/pytest -n 2 --dist worksteal -m 'long and not exhaustive'

exhaustive: kernels
	$(VENV)/bin/pytest -n 2 --dist worksteal -m exhaustive --share $(SHARE)

faults: kernels
	$(VENV)/bin/python tests/support/paths.py

notebooks: $(VENV)/.tools
	RUN_NOTEBOOKS=1 $(VENV)/bin/pytest tests/test_manual.py -k notebook

# Readers, input from memory, saving and one fit, with each dependency at its lower bound.
oldest: .venv-oldest/.tools
	NUMBA_CACHE_DIR=$(CURDIR)/.venv-oldest/numba PYTENSOR_FLAGS=base_compiledir=$(CURDIR)/.venv-oldest/pytensor \
		.venv-oldest/bin/pytest -n 2 --dist worksteal -m '$(QUICK)' \
		--disable-warnings tests/networks tests/workflow/output/test_saving.py \
		tests/workflow/cli/test_cli.py::test_quick_commands_do_not_import_pymc

docs: $(VENV)/.tools
	rm -rf site
	$(VENV)/bin/python docs/site/build.py site

# mypy reads an installed copy, so that it checks what ships under the names it ships with.
lint: $(VENV)/.tools
	$(VENV)/bin/ruff check .
	$(VENV)/bin/ruff format --check .
	rm -rf build
	$(VENV)/bin/pip install --quiet --no-deps --target build/typed .
	$(VENV)/bin/mypy build/typed/pymc_sbm

$(VENV)/bin/pip:
	$(PYTHON) -m venv $(VENV)

$(VENV)/.package: pyproject.toml | $(VENV)/bin/pip
	$(VENV)/bin/pip install --quiet --editable .
	touch $@

$(VENV)/.tools: pyproject.toml | $(VENV)/bin/pip
	$(VENV)/bin/pip install --quiet --editable '.[dev]'
	touch $@ $(VENV)/.package

.venv-oldest/.tools: pyproject.toml .ci/oldest_versions.py
	$(OLDEST_PYTHON) -m venv --clear .venv-oldest
	.venv-oldest/bin/python .ci/oldest_versions.py > .venv-oldest/pins.txt
	.venv-oldest/bin/pip install --quiet --no-compile --requirement .venv-oldest/pins.txt \
		--editable '.[dask,parquet]' anndata hypothesis igraph polars pytest pytest-xdist
	touch $@
