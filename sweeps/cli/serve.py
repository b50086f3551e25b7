"""`sweeps app`."""

from pathlib import Path
from typing import Annotated

import typer


def serve(
    folder: Annotated[Path, typer.Argument(metavar="[FOLDER]", help="Where the projects are kept.")] = Path(),
    port: Annotated[
        int, typer.Option(min=0, max=65535, metavar="N", show_default=False, help="Default: any free one.")
    ] = 0,
    no_browser: Annotated[bool, typer.Option("--no-browser", help="Only print the address.")] = False,
) -> None:
    """Go from your files to a decision in the browser. Nothing leaves this computer."""
    from sweeps.app import server

    server.serve(folder, port, browser=not no_browser)
