"""The list of commands, and what they share: notes on standard error, and the exit status."""

import io
import logging
import sys
from collections.abc import Sequence
from typing import Annotated, Any, NoReturn

import typer
from typer.core import TyperCommand

import sweeps
from sweeps.cli.arguments import refuse_flag
from sweeps.cli.backup import backup
from sweeps.cli.cashflows import cashflows
from sweeps.cli.check import check
from sweeps.cli.compare import compare
from sweeps.cli.demo import demo
from sweeps.cli.dispatch import dispatch
from sweeps.cli.init import init
from sweeps.cli.inspect import inspect
from sweeps.cli.output import printable
from sweeps.cli.query import query
from sweeps.cli.report import report
from sweeps.cli.run import run
from sweeps.cli.serve import serve
from sweeps.cli.size import size
from sweeps.cli.status import status
from sweeps.cli.submit import submit
from sweeps.errors import InputError, SweepsError, public_errors

app = typer.Typer(
    no_args_is_help=True,
    add_completion=False,
    rich_markup_mode=None,
    pretty_exceptions_enable=False,
    context_settings={"help_option_names": ["-h", "--help"]},
)


class _OnCells(TyperCommand):
    """A command that chooses cells. A flag that it lacks may be an axis, or the field's word for a cost."""

    def parse_args(self, ctx: Any, args: list[str]) -> list[str]:
        flags = [flag for option in self.get_params(ctx) for flag in option.opts if flag.startswith("--")]
        for before, argument in zip(["", *args], args, strict=False):
            name = argument.partition("=")[0]
            if name.startswith("--") and name not in (*flags, "--") and before != "--title":
                refuse_flag(name, flags)
        return super().parse_args(ctx, args)


# In the order of a first study.
app.command("app")(serve)
for command in (demo, inspect, init, check, run, submit, status):
    app.command()(command)
for on_cells in (query, compare, size, cashflows, dispatch, backup, report):
    app.command(cls=_OnCells)(on_cells)


def _show_version(asked: bool) -> None:
    if asked:
        print(f"storage-sweeps {sweeps.__version__}")
        raise typer.Exit


@app.callback()
def _options(
    version: Annotated[
        bool, typer.Option("--version", callback=_show_version, is_eager=True, help="Show the version.")
    ] = False,
) -> None:
    """Value and size energy storage from prices, tariffs and meter data. Start with `sweeps demo`."""


class _Notes(logging.Handler):
    """Looks up standard error for each line, because a progress bar replaces it while it is drawn."""

    def emit(self, record: logging.LogRecord) -> None:
        label = "Warning: " if record.levelno >= logging.WARNING else ""
        print(printable(label + record.getMessage()), file=sys.stderr, flush=True)


def main(argv: Sequence[str] | None = None) -> None:
    """Run a command, and exit with 0, or 1 for a fault, 2 for bad input and 130 for Ctrl-C."""
    log, notes = logging.getLogger("sweeps"), _Notes()
    level = log.level
    if isinstance(sys.stdout, io.TextIOWrapper):  # a pipe on Windows has a code page with few symbols
        sys.stdout.reconfigure(errors="backslashreplace")
    log.addHandler(notes)
    log.setLevel(logging.INFO)
    try:
        with public_errors():
            app(args=argv, prog_name="sweeps")
    except SweepsError as error:
        _fail(str(error), 2 if isinstance(error, InputError) else 1)
    except OSError as error:
        _fail(f"{error.filename}: {error.strerror}." if error.filename else f"{error}.", 1)
    except MemoryError:
        _fail("the machine ran out of memory.", 1)
    except KeyboardInterrupt:
        sys.exit(130)
    finally:
        log.removeHandler(notes)
        log.setLevel(level)


def _fail(message: str, status: int) -> NoReturn:
    print(printable(f"Error: {message}"), file=sys.stderr)
    sys.exit(status)
