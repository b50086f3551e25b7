"""The manual's examples run as written, its glossary is true, and its links lead somewhere.

A page's `sh` and `python` blocks run in order, in a copy of the demo's folder, or for a guide in an empty
one. A `text` block directly after an `sh` block is an excerpt of what that printed.

An excerpt under `<!-- within 1% -->` may have its figures off by that much. That is for linear
programs, whose ties another HiGHS may break otherwise, and for sizes on the flat top of their net value.
"""

import doctest
import logging
import pkgutil
import re
import runpy
import shlex
import shutil
from pathlib import Path

import nbformat
import pandas as pd
import pytest
from nbclient import NotebookClient

import sweeps
from sweeps.problem.variables import VARIABLES
from sweeps.study import words
from tests.sweeps.sizing.markets import command

ROOT = Path(__file__).parents[1]
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]

BLOCK = re.compile(r"^```(\w*)\n(.*?)^```$", re.MULTILINE | re.DOTALL)
EXAMPLE = re.compile(
    r"^```(sh|python)\n(.*?)^```\n(?:\n(?:<!-- within ([\d.]+)% -->\n)?```text\n(.*?)^```$)?",
    re.MULTILINE | re.DOTALL,
)
FIGURE = re.compile(r"(?<!\S)(-?\d(?:[\d,]*\d)?(?:\.\d+)?)(?![\d-])")
STATEMENT = re.compile(r"^cat > (\S+) <<'EOF'\n(.*?)^EOF$|^([^\n#]+)", re.MULTILINE | re.DOTALL)


def text_of(page):
    return page.read_text(encoding="utf-8")


def each_of(pages):
    return pytest.mark.parametrize("page", pages, ids=lambda page: page.name)


@pytest.fixture(scope="module")
def demo_folder(tmp_path_factory):
    folder = tmp_path_factory.mktemp("demo")
    sweeps.demo(folder, engine="local")
    return folder


@pytest.fixture(scope="module")
def reference_folder(demo_folder, tmp_path_factory):
    """One copy for all the docstrings, whose examples do not depend on each other."""
    return shutil.copytree(demo_folder, tmp_path_factory.mktemp("reference") / "demo")


@pytest.fixture(autouse=True)
def on_threads(monkeypatch):
    """Stay on threads however slow the machine is, and undo what a page does to the logger."""
    monkeypatch.setattr("sweeps.engines.EngineOptions.choose", lambda *_: "local")
    yield
    logging.getLogger("sweeps").setLevel(logging.NOTSET)


def shell(script, capsys):
    """Run `sweeps` commands in this process, with redirects and here-documents. Return what they print."""
    printed = ""
    for file, contents, line in STATEMENT.findall(script.replace("\\\n", "")):
        if file:
            Path(file).write_text(contents, encoding="utf-8")
            continue
        line, _, redirect = line.partition(" > ")
        program, *arguments = shlex.split(line)
        assert program == "sweeps", f"{line!r} cannot run here: put it in a console block"
        status, out, notes = command(capsys, *arguments)
        assert status == 0, f"{line}\n{notes}"
        if redirect:
            Path(redirect.strip()).write_text(out, encoding="utf-8")
        printed += notes + out
    return printed


def agrees(quoted, printed, percent):
    """Whether two lines are the same, or with a percentage, have the same words and figures that near."""
    if not percent:
        return quoted == printed
    ours, theirs = (FIGURE.split(" ".join(line.split())) for line in (quoted, printed))
    figures = [[float(text.replace(",", "")) for text in parts[1::2]] for parts in (ours, theirs)]
    return ours[::2] == theirs[::2] and figures[0] == pytest.approx(figures[1], rel=float(percent) / 100)


@pytest.mark.parametrize(
    ("printed", "percent", "expected"),
    [
        ("NPV  -1,009 USD, IRR 7.7%.", "1", True),
        ("NPV -1,011 USD, IRR 7.7%.", "1", False),
        ("NPV 1,000 USD, IRR 7.7%.", "1", False),
        ("NPV -1,000 USD, IRR 7.8%.", "1", False),
        ("NPV -1,000 EUR, IRR 7.7%.", "1", False),
        ("NPV -1,001 USD, IRR 7.7%.", "", False),
    ],
)
def test_an_excerpt_may_differ_only_as_far_as_it_says(printed, percent, expected):
    assert agrees("NPV -1,000 USD, IRR 7.7%.", printed, percent) == expected


@each_of([page for page in PAGES if EXAMPLE.search(text_of(page))])
def test_the_examples_run(page, request, tmp_path, monkeypatch, capsys):
    if "sweeps demo . --data-only" not in text_of(page):
        shutil.copytree(request.getfixturevalue("demo_folder"), tmp_path, dirs_exist_ok=True)
    monkeypatch.chdir(tmp_path)
    names = {}
    for language, source, percent, excerpt in EXAMPLE.findall(text_of(page)):
        if language == "python":
            exec(compile(source, f"an example in {page.name}", "exec"), names)
        else:
            printed = shell(source, capsys).splitlines()
            for line in excerpt.splitlines():
                assert any(agrees(line, each, percent) for each in printed), (line, printed)


@pytest.mark.parametrize("name", sweeps.__all__)
def test_a_public_name_is_in_the_reference_with_an_example_that_runs(name, reference_folder, monkeypatch):
    monkeypatch.chdir(reference_folder)
    assert f"::: sweeps.{name}\n" in text_of(ROOT / "docs/python.md")
    docstring = getattr(sweeps, name).__doc__
    assert "Examples:" in docstring
    assert name[0].isupper() or ("Args:" in docstring and "Returns:" in docstring)
    example = doctest.DocTestParser().get_doctest(docstring, {"sweeps": sweeps, "pd": pd}, name, None, None)
    assert example.examples
    assert not doctest.DocTestRunner(verbose=False).run(example).failed


def test_the_notebook_runs(tmp_path):
    notebook = nbformat.read(ROOT / "examples/notebook.ipynb", as_version=4)
    NotebookClient(notebook, timeout=300).execute(cwd=tmp_path)
    assert "Build " in text_of(tmp_path / "home.html")


def glossary():
    """Each row's words of the field, and our names for them."""
    rows = re.findall(r"^\| ([^|`]+) \| (`[^|]+) \|", text_of(ROOT / "docs/glossary.md"), re.MULTILINE)
    return [(field.split(", "), re.findall(r"`\[?([\w ]+)", ours)) for field, ours in rows]


def test_each_word_of_the_glossary_leads_to_its_key():
    for field, ours in glossary():
        for word in field:
            hints = f"{words.suggestion(word, [])} {words.variable_suggestion(word, VARIABLES)}"
            assert any(re.search(rf"\b{name}\b", hints) for name in ours), (word, hints)


def test_the_glossary_has_every_key_that_the_field_has_another_word_for():
    plain = {"file", "column", "timezone", "start", "end", "rate", "finance"}
    keys = {path.rpartition(".")[2] for path in words._KEYS} | words._VARIABLES.keys()
    assert keys - {name for _, ours in glossary() for name in ours} == plain


def test_the_code_that_the_paper_is_mapped_to_exists():
    names = re.findall(r"`((?:solver|sweeps)\.[\w.]+)`", text_of(ROOT / "docs/paper.md"))
    assert names
    for name in names:
        pkgutil.resolve_name(name)


@each_of(PAGES)
def test_every_excerpt_is_checked(page):
    after_a_command = re.findall(r"^```\n\n(?:<!--[^\n]*\n)?```text$", text_of(page), re.MULTILINE)
    assert len(after_a_command) == sum(bool(example[3]) for example in EXAMPLE.findall(text_of(page)))


def anchors(page):
    headings = re.findall(r"^#+ (.*)", BLOCK.sub("", text_of(page)), re.MULTILINE)
    return {re.sub(r"[^\w\- ]", "", heading.lower()).replace(" ", "-") for heading in headings}


@each_of(PAGES)
def test_the_links_resolve(page):
    prose = re.sub(r"`[^`]*`", "", BLOCK.sub("", text_of(page)))
    for link in re.findall(r'(?:\]\(|src=")(?!https?:)([^)"]+)', prose):
        path, _, anchor = link.partition("#")
        target = page.parent / path if path else page
        assert target.exists(), link
        assert not anchor or anchor in anchors(target), link


def test_the_reference_for_keys_and_commands_follows_from_the_code():
    for page, text in runpy.run_path(str(ROOT / "docs/reference.py"))["pages"]().items():
        assert text_of(page) == text, "Run python docs/reference.py."


def test_the_readme_lists_every_page():
    readme = text_of(ROOT / "README.md")
    assert [page.name for page in PAGES[1:] if f"(docs/{page.name})" not in readme] == []


def test_nothing_says_to_install_from_an_index():
    sources = [path for folder in ("storage", "sweeps", "examples") for path in (ROOT / folder).rglob("*.py")]
    by_name = re.compile(r"pip install \W?storage-sweeps")
    assert [path for path in PAGES + sources if by_name.search(text_of(path))] == []
