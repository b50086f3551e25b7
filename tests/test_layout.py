"""Imports run one way, and `--help` loads nothing heavy."""

import ast
import subprocess
import sys
from pathlib import Path

import pytest

ROOT = Path(__file__).parents[1]


def imported_by(package):
    for path in (ROOT / package).rglob("*.py"):
        for node in ast.walk(ast.parse(path.read_text(encoding="utf-8"))):
            if isinstance(node, ast.Import):
                yield from (alias.name.partition(".")[0] for alias in node.names)
            elif isinstance(node, ast.ImportFrom) and not node.level:
                yield node.module.partition(".")[0]


def test_the_solver_needs_only_numpy_and_numba():
    assert set(imported_by("solver")) - sys.stdlib_module_names == {"solver", "numpy", "numba"}


def test_storage_knows_nothing_of_the_rest():
    imports = set(imported_by("storage"))
    assert "zarr" in imports
    assert not imports & {"solver", "sweeps", "ray", "numba"}


@pytest.mark.parametrize("package", ["solver", "storage", "sweeps"])
def test_peers_and_oracles_are_for_development_only(package):
    peers = {"pypsa", "clarabel", "highspy", "pyscipopt", "quantecon", "numpy_financial", "matplotlib"}
    assert not set(imported_by(package)) & (peers | {"tests", "benchmarks", "examples"})


def test_help_loads_nothing_heavy():
    command = [sys.executable, "-X", "importtime", "-m", "sweeps", "--help"]
    report = subprocess.run(command, capture_output=True, text=True, check=True).stderr
    loaded = {line.rpartition("|")[2].strip() for line in report.splitlines()}
    assert "typer" in loaded
    assert not loaded & {"numpy", "pandas", "xarray", "zarr", "numba", "ray", "pydantic", "plotly", "scipy"}
