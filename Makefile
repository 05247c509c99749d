PYTHON ?= python3
VENV ?= .venv
BIN = $(VENV)/bin

# An environment keeps the Python that made it. One that is newer than every file gets the latest packages.
VERSION := $(shell $(or $(wildcard $(BIN)/python),$(PYTHON)) -c 'import sys; print("%d.%d" % sys.version_info[:2])')
CONSTRAINTS ?= $(wildcard constraints/$(VERSION).txt)
INSTALL = $(BIN)/python -m pip install --quiet $(addprefix --constraint ,$(CONSTRAINTS))

.PHONY: demo test test-slow smoke lint bench validation constraints

demo: $(VENV)/.installed
	$(BIN)/sbr plan n-model
	$(BIN)/sbr run n-model --engine compiled --replications 60
	@echo "To use sbr in this terminal: . $(BIN)/activate"

test: $(VENV)/.installed-test
	$(BIN)/pytest -n auto -m "not slow"

test-slow: $(VENV)/.installed-test
	$(BIN)/pytest -n auto -m slow

# Every command, both engines, the README's examples and a cluster.
smoke: $(VENV)/.installed-test
	$(BIN)/pytest -n auto -k "test_promises or test_constraints or test_cluster or README"

lint: $(VENV)/.installed-dev
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports

bench: $(VENV)/.installed-test
	$(BIN)/python -m benchmarks.agents
	$(BIN)/python -m benchmarks.reading
	$(BIN)/python -m benchmarks.exploring
	$(BIN)/python -m benchmarks.compiled
	$(BIN)/python -m benchmarks.planning
	$(BIN)/python -m benchmarks.optimizer
	$(BIN)/python -m benchmarks.scheduling
	$(BIN)/python -m benchmarks.importing

validation: $(VENV)/.installed-test
	$(BIN)/python -m benchmarks.validation

constraints: | $(BIN)/python
	$(BIN)/python -m pip install --quiet 'uv>=0.13'
	$(BIN)/python constraints/refresh.py

$(BIN)/python:
	@$(PYTHON) -c 'import sys; sys.exit("sbr-abm needs Python 3.11 or later: try make PYTHON=python3.12" if sys.version_info < (3, 11) else 0)'
	$(PYTHON) -m venv $(VENV)

$(VENV)/.installed: pyproject.toml $(CONSTRAINTS) | $(BIN)/python
	$(INSTALL) --editable .
	touch $@

$(VENV)/.installed-test: pyproject.toml $(CONSTRAINTS) | $(BIN)/python
	$(INSTALL) --editable '.[test]'
	touch $@ $(VENV)/.installed

$(VENV)/.installed-dev: pyproject.toml $(CONSTRAINTS) | $(BIN)/python
	$(INSTALL) --editable '.[dev]'
	touch $@ $(VENV)/.installed $(VENV)/.installed-test
