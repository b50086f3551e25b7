"""Draw the equivalents of Figures 5 to 13 of Deng, Zhang, Yang, Sun and Oren, for any study.

    python examples/case_studies [STUDY] --out DIR

It writes figure-05.png to figure-13.png, and prints what each shows. With no study it uses the demo's
generated year. The figures vary one battery: the middle value of each of the study's [grid] keys, which
starts and ends each day empty. It needs matplotlib: pip install '.[examples]'.
"""

import argparse
import logging
import tempfile
from pathlib import Path

from case import Case
from figures import FIGURES, concavity
from matplotlib.figure import Figure

import sweeps
from sweeps.starting.generated import generated_year
from sweeps.starting.kinds import study_text


def main() -> None:
    parser = argparse.ArgumentParser(
        prog="case_studies", description=__doc__, formatter_class=argparse.RawTextHelpFormatter
    )
    parser.add_argument("study", nargs="?", type=Path, help="a study file")
    parser.add_argument("--out", type=Path, default=Path("figures"), help="the folder to write to")
    parser.add_argument("--capacity", type=float, help="the battery's MWh, in place of the grid's middle one")
    given = parser.parse_args()
    try:
        with tempfile.TemporaryDirectory() as scratch:
            case = Case(given.study or _generated_study(Path(scratch)), Path(scratch), given.capacity)
            logging.getLogger("sweeps").setLevel(logging.ERROR)  # the study's warnings have been given once
            _draw(case, given.study.name if given.study else "Generated data", given.out)
    except (sweeps.SweepsError, OSError) as error:
        parser.exit(2, f"{error}\n")


def _generated_study(folder: Path) -> Path:
    generated_year().to_csv(folder / "generated-year.csv")
    as_in_the_paper = study_text("demos", "merchant").replace("foresight = false", "foresight = true")
    (folder / "study.toml").write_text(as_in_the_paper, encoding="utf-8")
    return folder / "study.toml"


def _draw(case: Case, source: str, out: Path) -> None:
    out.mkdir(parents=True, exist_ok=True)
    battery = ", ".join(f"{key} = {value:g}" for key, value in case.battery.items())
    print(f"{source}: {battery}")
    for number, (title, draw) in FIGURES.items():
        figure = Figure(figsize=(10, 5), layout="constrained")
        figure.suptitle(f"Figure {number}. {title}")
        figure.supxlabel(f"{source}. Unless varied: {battery}", size="small", color="gray", parse_math=False)
        print(f"Figure {number}. {draw(figure, case)}")
        for axes in figure.axes:
            axes.grid(alpha=0.3)
        figure.savefig(out / f"figure-{number:02}.png", dpi=130)
    print(f"Lemma 1. {concavity(case)}")
    print(f"The figures are in {out}.")


if __name__ == "__main__":
    main()
