PYTHON ?= python3
BIN := .venv/bin
# uv installs in seconds what takes pip minutes, so pip fetches it where it is missing. `make UV=` uses pip alone.
UV ?= $(shell uv --version >/dev/null 2>&1 && echo uv || echo $(BIN)/uv)

# The tests and benchmarks start many processes, each of which would compile the sources again.
unexport PYTHONDONTWRITEBYTECODE

.PHONY: demo test test-fast lint bench docs compare snapshot

demo: .venv/installed
	@echo "Processing sample_data/ into demo_output/. Starting Prefect takes most of the time."
	@$(BIN)/dynogas run sample_data --out demo_output --force

test: .venv/installed-test
	@echo "Running every test, which takes some minutes. make test-fast leaves out the slow ones."
	$(BIN)/pytest --numprocesses 2 --dist loadgroup

test-fast: .venv/installed-test
	$(BIN)/pytest --numprocesses 2 -m "not slow"

lint: .venv/installed-lint
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports

bench: .venv/installed-test
	$(BIN)/python -m tests.benchmarks

# LOGS names other folders of logs, and EVERY_ROW=1 lists each changed value of rows and points.
REF ?= HEAD
compare: .venv/installed-test
	@$(BIN)/python -m tests.regression.compare $(if $(EVERY_ROW),--every-row) $(REF) $(LOGS)

snapshot: .venv/installed-test
	@$(BIN)/python -m tests.regression.snapshot

docs: .venv/installed
	$(BIN)/python docs/generate.py

$(BIN)/python:
	@$(PYTHON) -c 'import sys; sys.exit(sys.version_info < (3, 11) and "dynogas needs Python 3.11 or later: make PYTHON=python3.11")'
	@echo "Making a Python environment in .venv."
	@$(PYTHON) -m venv .venv

# uv does not read pip's configuration, so where only pip knows the way to the packages, pip takes over.
packages = --quiet --constraint constraints.txt --editable '$(1)'
get_uv = { command -v $(UV) >/dev/null || $(BIN)/python -m pip install --quiet --disable-pip-version-check uv; }
with_uv = echo "Installing dynogas and its packages with uv." && $(get_uv) \
	&& $(UV) pip install --python $(BIN)/python $(packages)
with_pip = echo "Installing dynogas and its packages with pip. The first time takes about three minutes." \
	&& $(BIN)/python -m pip install $(packages)
install = $(if $(UV),{ $(with_uv); } ||) { $(with_pip); }

.venv/installed: pyproject.toml constraints.txt | $(BIN)/python
	@$(call install,.)
	@touch $@

.venv/installed-%: pyproject.toml constraints.txt | $(BIN)/python
	@$(call install,.[$*])
	@touch $@ .venv/installed
