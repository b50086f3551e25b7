"""Build the manual into site/, so that the same Markdown serves in the repository and in the site.

The pages are first copied to build/manual. There the README is the front page, and any other file that a
page links to outside docs/ lies beside them.
"""

import posixpath
import re
import shutil
import subprocess
import sys
from pathlib import Path

ROOT = Path(__file__).parents[1]
STAGE = ROOT / "build" / "manual"
LINK = re.compile(r'(?:(?<=\]\()|(?<=src="))(?!\w+:|#)[^)"#]+')


def staged_link(link: str, folder: str) -> str:
    """Return where a link from a page in this folder leads among the copies, and copy its file if need be."""
    path = posixpath.normpath(posixpath.join(folder, link))
    if path == "README.md":
        return "index.md"
    if path.startswith("docs/"):
        return path.removeprefix("docs/")
    (STAGE / path).parent.mkdir(parents=True, exist_ok=True)
    shutil.copyfile(ROOT / path, STAGE / path)
    return path


def copy_page(source: str, name: str) -> None:
    text, folder = (ROOT / source).read_text(encoding="utf-8"), posixpath.dirname(source)
    (STAGE / name).write_text(LINK.sub(lambda found: staged_link(found[0], folder), text), encoding="utf-8")


if __name__ == "__main__":
    shutil.rmtree(STAGE, ignore_errors=True)
    shutil.copytree(ROOT / "docs", STAGE, ignore=shutil.ignore_patterns("*.py", "__pycache__"))
    copy_page("README.md", "index.md")
    for page in (ROOT / "docs").glob("*.md"):
        copy_page(f"docs/{page.name}", page.name)
    sys.exit(subprocess.call([sys.executable, "-m", "zensical", "build", "--clean", "--strict"], cwd=ROOT))
