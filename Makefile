PYTHON ?= python3
VENV := .venv
BIN := $(VENV)/bin
ARGS ?= scenarios/lossy.toml

# The tests start hundreds of processes. Bytecode is written for what they import, and for nothing else.
unexport PYTHONDONTWRITEBYTECODE

.PHONY: run test test-lowest lint wheel-check

run: $(VENV)/.product
	$(BIN)/python -m emulator run $(ARGS)

test: $(VENV)/.development
	$(BIN)/python -m pytest -q -n auto --dist worksteal

test-lowest: | $(BIN)/python
	$(BIN)/python -m tools.lowest

lint: $(VENV)/.development
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports

wheel-check:
	$(PYTHON) -m tools.check_wheel

$(BIN)/python:
	@$(PYTHON) -c 'import sys; sys.exit(sys.version_info < (3, 11) and "Python 3.11 or later is needed: make PYTHON=python3.11")'
	$(PYTHON) -m venv $(VENV)

$(VENV)/.product: pyproject.toml | $(BIN)/python
	$(BIN)/python -m pip install --quiet --editable .
	@touch $@

$(VENV)/.development: pyproject.toml | $(BIN)/python
	$(BIN)/python -m pip install --quiet --no-compile --editable '.[dev]'
	@touch $@ $(VENV)/.product
