import os
import subprocess
import sys
from pathlib import Path

import pytest

COMMAND = Path(sys.executable).with_name("sweeps")


@pytest.fixture(params=["solver.py", "storage.py", "storage/__init__.py"])
def shadow(request, tmp_path):
    file = tmp_path / request.param
    file.parent.mkdir(exist_ok=True)
    file.write_text("mine = True\n")
    return file


def run(folder, *command, **variables):
    return subprocess.run(command, cwd=folder, env=os.environ | variables, capture_output=True, text=True)


@pytest.mark.parametrize("command", [[COMMAND], [sys.executable, "-m", "sweeps"]], ids=["script", "module"])
def test_the_command_ignores_a_users_module(tmp_path, shadow, command):
    done = run(tmp_path, *command, "--version", PYTHONPATH=str(tmp_path))
    assert (done.returncode, done.stderr) == (0, "")


def test_an_import_names_the_file_that_hides_a_package(tmp_path, shadow):
    done = run(tmp_path, sys.executable, "-c", "import sweeps")
    assert f"ImportError: {shadow} hides the package" in done.stderr


def test_a_module_that_is_already_imported_is_named_too(tmp_path):
    (tmp_path / "solver.py").touch()
    done = run(tmp_path, sys.executable, "-c", "import solver, sys; del sys.path[0]; import sweeps")
    assert f"{tmp_path / 'solver.py'} hides the package `solver`" in done.stderr


def test_a_users_own_module_run_with_dash_m_keeps_its_names(tmp_path):
    (tmp_path / "storage.py").touch()
    (tmp_path / "mine").mkdir()
    (tmp_path / "mine" / "__init__.py").write_text("import sweeps\n")
    done = run(tmp_path, sys.executable, "-m", "mine.main", "sweeps")
    assert "storage.py hides the package `storage`" in done.stderr


def test_a_folder_of_data_hides_nothing(tmp_path):
    (tmp_path / "storage").mkdir()
    done = run(tmp_path, sys.executable, "-c", "import sweeps")
    assert (done.returncode, done.stderr) == (0, "")
