"""The demo: the whole job, from a generated year of prices to a report."""

import hashlib
from collections.abc import Sequence
from os import PathLike
from pathlib import Path
from typing import Literal

import pandas as pd

import sweeps
from sweeps.buying.verdict import Question
from sweeps.cube.opening import as_cube
from sweeps.engines import EngineOptions
from sweeps.errors import InputError, public_errors
from sweeps.notices import log, returns_notices
from sweeps.reporting.facts.briefing import brief
from sweeps.reporting.report import publish, write_whole
from sweeps.sizing.table import size_table
from sweeps.starting.generated import as_csv, generated_year
from sweeps.starting.kinds import StudyKind, study_text
from sweeps.starting.samples import sample_files
from sweeps.wording import joined

TITLE = "Storage sizing demo, on generated data"
_RELEASED_STUDIES = ("5d6c4ad98229", "92c107942157", "b8aa826312f8")  # the SHA-256 of version 0.2.0's demos


@returns_notices
@public_errors()
def demo(
    folder: str | PathLike[str] = "demo",
    *,
    engine: Literal["auto", "local", "ray"] = "ray",
    kind: StudyKind = "merchant",
) -> pd.DataFrame:
    """Generate a year of data in `folder`, sweep it, size it and report on it.

    Running it again resumes. It refuses a folder where it would replace a file that it did not write.

    Args:
        folder: Where to write the data, the study, the cube and the report.
        engine: As for `run`.
        kind: "merchant", "community" or "solar-farm", as for `init`.

    Returns:
        The table of `size`, with `optimal_capacity` in MWh.

    Examples:
        >>> table = sweeps.demo("homes", engine="local", kind="community")  # doctest: +SKIP
    """
    study_file = study_text("demos", kind)
    folder = Path(folder).expanduser()
    study, cube, report = folder / "study.toml", folder / "cube.zarr", folder / "report.html"
    if hashlib.sha256(_text(study).encode()).hexdigest().startswith(_RELEASED_STUDIES):
        study_file = _text(study)  # so that its folder still resumes
    foreign = [cube] if cube.exists() and not study.exists() else []
    if report.exists() and f"<title>{TITLE}</title>" not in _text(report):
        foreign.append(report)
    _write(folder, {"generated-year.csv": as_csv(generated_year(kind)), study.name: study_file}, foreign)
    log.info(f"Wrote {study} and a year of generated data beside it.")
    sizing = EngineOptions("local" if engine == "local" else "auto")  # too short to repay starting Ray again
    briefing = brief(Question(as_cube(sweeps.run(study, cube, engine=engine)), {}), sizing)
    publish(briefing, report, TITLE)
    return size_table(briefing.ranking)


def write_samples(folder: Path) -> None:
    """Write the generated files that the manual's guides start from."""
    files = sample_files()
    _write(folder.expanduser(), files)
    log.info(f"Wrote {joined(list(files))} into {folder.resolve()}. All of it is generated.")


def _write(folder: Path, files: dict[str, str], foreign: Sequence[Path] = ()) -> None:
    """Write all the files, or none if any would replace a user's own or others are `foreign`."""
    texts = {folder / name: text for name, text in files.items()}
    if kept := [*(path for path, text in texts.items() if path.exists() and _text(path) != text), *foreign]:
        raise InputError(
            f"{kept[0]} is not as the demo wrote it, so the demo leaves it alone. Give another folder, "
            "as in `sweeps demo new-demo`. To run a study that you have edited, use `sweeps run`."
        )
    if folder.is_file():
        raise InputError(f"{folder} is a file, but the demo needs a folder. Give another name.")
    folder.mkdir(parents=True, exist_ok=True)
    for path, text in texts.items():
        write_whole(path, text)


def _text(path: Path) -> str:
    return path.read_text(encoding="utf-8", errors="replace") if path.is_file() else ""
