"""Draw the manual's pictures again: `python docs/plots/draw.py`. It needs the dev extra and Chromium.

A guide's image `plots/STUDY-CHART.png` is the report's chart of that name, for the guide's `STUDY.toml`.
"""

import io
import re
import shutil
from collections.abc import Iterator
from pathlib import Path
from tempfile import TemporaryDirectory

import plotly.graph_objects as go
from PIL import Image
from playwright.sync_api import Page, sync_playwright

import sweeps
from sweeps.starting.demo import write_samples

HERE = Path(__file__).parent
STUDY = re.compile(r"^cat > (\w+)\.toml <<'EOF'\n(.*?)^EOF$", re.MULTILINE | re.DOTALL)
WIDTH, COLOURS = 760, 64


def figures(guide: str, folder: Path) -> Iterator[tuple[str, go.Figure]]:
    """Each chart that a guide shows, with the name of its file."""
    for name, text in STUDY.findall(guide):
        if wanted := re.findall(rf"\(plots/{name}-(\w+)\.png\)", guide):
            study = folder / f"{name}.toml"
            study.write_text(text, encoding="utf-8")
            charts = sweeps.charts(sweeps.run(study, study.with_suffix(".zarr"), engine="local"))
            yield from ((f"{name}-{chart}.png", charts[chart]) for chart in wanted)


def photograph(tab: Page, figure: go.Figure) -> Image.Image:
    tab.set_content(figure.update_layout(width=WIDTH).to_html(config={"staticPlot": True}))
    return reduced(tab.locator(".main-svg").first.screenshot())


def opening_of_the_demo(tab: Page, folder: Path) -> Image.Image:
    """The community demo's report, down to the foot of its first charts."""
    sweeps.demo(folder, engine="local", kind="community")
    tab.set_viewport_size({"width": 1080, "height": 800})
    tab.goto((folder / "report.html").as_uri())
    foot = tab.evaluate("document.querySelector('.charts').getBoundingClientRect().bottom")
    return reduced(tab.screenshot(full_page=True, clip={"x": 0, "y": 0, "width": 1080, "height": foot}))


def summary_of(tab: Page, cube: Path) -> Image.Image:
    """A guide's summary, with its pages side by side."""
    page = sweeps.report(cube, cube.with_suffix(".html"), summary=True, title="A battery for the warehouse")
    tab.set_viewport_size({"width": 1640, "height": 800})
    tab.goto(page.as_uri())
    tab.add_style_tag(content="main { display: flex } .sheet { width: 210mm }")
    return reduced(tab.screenshot(full_page=True))


def reduced(picture: bytes) -> Image.Image:
    return Image.open(io.BytesIO(picture)).convert("RGB").quantize(COLOURS, Image.Quantize.FASTOCTREE)


def main() -> None:
    chromium = shutil.which("chromium") or shutil.which("google-chrome")
    with TemporaryDirectory() as folder, sync_playwright() as playwright:
        write_samples(Path(folder))
        flags = ["--disable-background-networking", "--host-resolver-rules=MAP * ~NOTFOUND"]
        tab = playwright.chromium.launch(executable_path=chromium, args=flags).new_page(offline=True)
        for page in HERE.parent.glob("*.md"):
            for name, figure in figures(page.read_text(encoding="utf-8"), Path(folder)):
                photograph(tab, figure).save(HERE / name, optimize=True)
        summary_of(tab, Path(folder) / "business.zarr").save(HERE.parent / "summary.png", optimize=True)
        opening_of_the_demo(tab, Path(folder) / "demo").save(HERE.parent / "report.png", optimize=True)


if __name__ == "__main__":
    main()
