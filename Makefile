# Each target first makes the virtual environment that it needs.
PYTHON ?= python3
BIN := .venv/bin

.PHONY: demo test lint wheel

demo: .venv/installed
	$(BIN)/sweeps demo

test: .venv/installed-dev
	$(BIN)/python -m pytest -n 2

lint: .venv/installed-dev
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy

$(BIN)/python:
	$(PYTHON) -m venv .venv

.venv/installed: pyproject.toml | $(BIN)/python
	$(BIN)/python -m pip install --quiet --editable .
	touch $@

.venv/installed-dev: pyproject.toml | $(BIN)/python
	$(BIN)/python -m pip install --quiet --editable '.[dev]'
	touch $@ .venv/installed

# The wheel must work by itself: in a new environment, outside the checkout, with only what it declares.
# OFFLINE is a command to run its demo under, such as one that takes the network away.
wheel:
	scratch=$$(mktemp -d) && trap 'rm -rf "$$scratch"' EXIT && unset PYTHONDONTWRITEBYTECODE && \
	$(PYTHON) -m venv "$$scratch/env" && \
	"$$scratch/env/bin/pip" wheel --quiet --no-deps --wheel-dir "$$scratch" . && cd "$$scratch" && \
	env/bin/pip install --quiet --no-compile *.whl && \
	$(OFFLINE) env/bin/sweeps demo && test -s demo/report.html
