# Each target first makes the virtual environment that it needs.
PYTHON ?= python3
BIN := .venv/bin
INSTALL ?= $(BIN)/python -m pip install

.PHONY: demo docs test lint slurm wheel

demo: .venv/installed
	$(BIN)/sweeps demo

docs: .venv/installed-dev
	$(BIN)/python docs/build.py
	@echo "Wrote site/. To read it with its search, run: $(BIN)/zensical serve"

test: .venv/installed-dev
	$(BIN)/python -m pytest -n 2 --dist loadfile --no-loadscope-reorder

# Two real Slurm nodes, in private namespaces. It needs root, and Debian's slurm-wlm.
slurm: .venv/installed-dev
	$(BIN)/python -m pytest -m slurm tests/sweeps/engines/test_slurm.py

lint: .venv/installed-dev
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy

$(BIN)/python:
	$(PYTHON) -m venv .venv

.venv/installed: pyproject.toml | $(BIN)/python
	$(INSTALL) --quiet --editable .
	touch $@

.venv/installed-dev: pyproject.toml | $(BIN)/python
	$(INSTALL) --quiet --editable '.[dev]'
	touch $@ .venv/installed

wheel: .venv/installed-dev
	bash .ci/wheel
