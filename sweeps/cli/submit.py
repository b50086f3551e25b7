"""`sweeps submit`: run a study on a cluster as a job, which outlives the machine that sent it."""

import sys
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Annotated

import typer

from sweeps.cli.arguments import StudyArgument
from sweeps.cli.output import printable
from sweeps.cli.run import RedoOption
from sweeps.notices import log


def submit(
    study: StudyArgument,
    out: Annotated[str, typer.Option(metavar="CUBE", help="On S3, or at an absolute path on the head.")],
    address: Annotated[
        str | None,
        typer.Option(metavar="URL", help="The cluster's dashboard.", show_default="http://127.0.0.1:8265"),
    ] = None,
    workers: Annotated[int | None, typer.Option(min=1, help="The most CPUs to use at once.")] = None,
    overwrite: Annotated[bool, typer.Option("--overwrite", help="Discard the cube and start again.")] = False,
    wait: Annotated[bool, typer.Option(help="Show the job's output until it ends.")] = True,
    redo: RedoOption = None,
) -> None:
    """Send a study and its data to a Ray cluster, and run it there. Prints the job's id."""
    from sweeps.engines.choice import require_ray

    require_ray()

    from sweeps.engines.on_ray.jobs import Dashboard
    from sweeps.running.bundle import run_command, write_bundle

    command = run_command(out, workers=workers, overwrite=overwrite, redo=redo or ())
    with TemporaryDirectory() as folder:
        write_bundle(study, Path(folder))
        dashboard = Dashboard(address)
        job = dashboard.submit(Path(folder), command)
    print(job, flush=True)
    log.info(
        "The job goes on if you press Ctrl-C or disconnect. To follow it again, or to stop it:\n"
        f"  ray job logs --follow --address {dashboard.address} {job}\n"
        f"  ray job stop --address {dashboard.address} {job}"
    )
    if wait:
        for output in dashboard.follow(job):
            print(printable(output), end="", file=sys.stderr, flush=True)
        dashboard.require_success(job)
