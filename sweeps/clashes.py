"""Importing this guards the packages `solver` and `storage` against a user's modules of those names."""

import sys
from importlib.util import find_spec
from pathlib import Path

HOME = Path(__file__).parents[1]
"""The folder that holds our three packages."""


def _guard_imports() -> None:
    """In our own processes put our packages first. In a user's program, name the file that hides one.

    There the name may be in use for their module, so we must not take it.
    """
    if _shadow() and _is_our_process():
        sys.path.insert(0, str(HOME))
    if shadow := _shadow():
        name, file = shadow
        raise ImportError(
            f"{file} hides the package `{name}`, which is part of storage-sweeps. Rename it, or use the "
            "`sweeps` command, which it does not affect.",
            name=name,
            path=file,
        )


def _shadow() -> tuple[str, str] | None:
    """The first of our names that would import something else, and the file that it would import."""
    for name in ("solver", "storage"):
        ours = HOME / name / "__init__.py"
        if name in sys.modules:
            file = getattr(sys.modules[name], "__file__", None)
        else:
            file = getattr(find_spec(name), "origin", None)
        if file and ours.exists() and Path(file).resolve() != ours.resolve():
            return name, file
    return None


def _is_our_process() -> bool:
    """Whether this is the `sweeps` command, `python -m sweeps...`, or a Ray worker."""
    program = Path(sys.argv[0]).stem if sys.argv else ""
    if program == "-m":  # Python is still looking for the module, whose name precedes its arguments
        program = sys.orig_argv[-len(sys.argv)].removeprefix("-m").partition(".")[0]
    return program in ("sweeps", "default_worker")


_guard_imports()
