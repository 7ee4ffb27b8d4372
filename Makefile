# Every target makes the virtual environment that it needs. ARGS goes to the command that it runs:
#     make run ARGS="examples/seven-cells.toml --record"

PYTHON ?= python3
BIN := .venv/bin
SIONNA := .venv-sionna
OLDEST := .venv-oldest
PARALLEL := --numprocesses auto --maxprocesses 8 --dist worksteal
PYTEST := $(BIN)/python -m pytest
# Python compiles a module when it is first imported, and most never are.
INSTALL := -m pip install --quiet --disable-pip-version-check --no-compile
# Every node is a process, and without a cache each would compile the source again.
unexport PYTHONDONTWRITEBYTECODE

.PHONY: run test test-oldest test-slow test-compose lint docs bench

run: .venv/.installed
	$(BIN)/dvsinr run $(ARGS)

test: .venv/.installed-dev
	$(PYTEST) $(PARALLEL) $(ARGS)

test-oldest: $(OLDEST)/.installed
	$(OLDEST)/bin/python -m pytest $(PARALLEL) $(ARGS)

test-slow: .venv/.installed-dev
	$(PYTEST) $(PARALLEL) -m slow $(ARGS)

test-compose: .venv/.installed-dev
	$(PYTEST) -m compose tests/integration/containers $(ARGS)

lint: .venv/.installed-dev
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports

# Anew each time, or a page that has not changed would hide its warnings.
docs: .venv/.installed-docs
	$(BIN)/python -m docs.generator
	rm -rf build/docs build/doctrees
	$(BIN)/python -m sphinx --fail-on-warning --doctree-dir build/doctrees $(ARGS) docs build/docs

bench: .venv/.installed-dev $(SIONNA)/.installed
	SIONNA_PYTHON="$(CURDIR)/$(SIONNA)/bin/python" $(BIN)/python -m benchmarks.speed $(ARGS)

.venv/.installed: pyproject.toml | $(BIN)/pip
	@echo "Installing dvsinr into .venv" >&2
	@$(BIN)/python $(INSTALL) --editable .
	@touch $@

.venv/.installed-dev: pyproject.toml | $(BIN)/pip
	@echo "Installing dvsinr and its development tools into .venv" >&2
	@$(BIN)/python $(INSTALL) --editable ".[dev]"
	@touch $@ .venv/.installed

.venv/.installed-docs: pyproject.toml | $(BIN)/pip
	@echo "Installing dvsinr and Sphinx into .venv" >&2
	@$(BIN)/python $(INSTALL) --editable ".[docs]"
	@touch $@ .venv/.installed

$(OLDEST)/.installed: pyproject.toml .ci/lower_bounds.py | $(OLDEST)/bin/pip
	@echo "Installing dvsinr with the oldest versions that it declares into $(OLDEST)" >&2
	@$(OLDEST)/bin/python .ci/lower_bounds.py pyproject.toml > $(OLDEST)/lower-bounds.txt
	@$(OLDEST)/bin/python $(INSTALL) --requirement $(OLDEST)/lower-bounds.txt --editable ".[test]"
	@touch $@

$(SIONNA)/.installed: | $(SIONNA)/bin/pip
	@echo "Installing Sionna, about 6 GB with PyTorch, into $(SIONNA)" >&2
	@$(SIONNA)/bin/python $(INSTALL) sionna-no-rt
	@touch $@

# pip comes last into a new environment, so a half-made one is made again.
$(BIN)/pip $(OLDEST)/bin/pip $(SIONNA)/bin/pip: %/bin/pip:
	@$(PYTHON) -c 'import sys; sys.exit(sys.version_info < (3, 11))' 2>/dev/null || { \
	    echo "dvsinr needs Python 3.11 or later, but $(PYTHON) is" \
	        "$$($(PYTHON) -c 'import sys; print(sys.version.split()[0])' 2>/dev/null || echo missing)."; \
	    echo "Install one, and name it if need be: make $(MAKECMDGOALS) PYTHON=python3.12"; \
	    exit 1; } >&2
	@$(PYTHON) -c 'import ensurepip, venv' 2>/dev/null || { \
	    echo "$(PYTHON) cannot make a virtual environment: it lacks venv or ensurepip."; \
	    echo "On Debian or Ubuntu: sudo apt install python3-venv"; \
	    exit 1; } >&2
	$(PYTHON) -m venv $*
