"""The manual's commands and programs run, page by page, on the demo."""

import re
import shlex
import shutil
from pathlib import Path

import pytest
import typer

import madad
from madad.cli import app
from tests.faults.processes import IS_LONG_RUN
from tests.support import run

ROOT = Path(__file__).parents[1]
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]
NEED_THE_WHOLE_DEMO = ("backtests.md", "researcher.md")
"""They reach back before the tests' two years. In the long run every page gets the five that a reader gets."""
BLOCK = re.compile(r"^```(sh|python|toml|csv)(?: (\S+))?\n(.*?)^```", re.MULTILINE | re.DOTALL)


def steps(page):
    """A block whose fence names a file is that file."""
    for language, file, text in BLOCK.findall(page.read_text("utf-8")):
        if file or language == "python":
            yield file or language, text
        elif language == "sh":
            yield from (("sh", line) for line in text.replace("\\\n", "").splitlines() if line.startswith("madad "))


def with_the_demo(folder):
    """Builds it, unless the folder has one."""
    with pytest.MonkeyPatch.context() as patch:
        patch.chdir(folder)
        patch.delenv("MADAD_LEDGER", raising=False)
        assert run("demo").code == 0
    shutil.copytree(ROOT / "examples", folder / "examples")
    return folder


@pytest.fixture(scope="module")
def whole(tmp_path_factory):
    return with_the_demo(tmp_path_factory.mktemp("whole"))


@pytest.fixture(scope="module")
def short(tmp_path_factory, demo_path):
    shutil.copy(demo_path, (folder := tmp_path_factory.mktemp("short")) / "madad.db")
    return with_the_demo(folder)


def next_position(folder):
    return len(madad.open(folder / "madad.db").log()) + 1


@pytest.mark.parametrize("page", [each for each in PAGES if any(steps(each))], ids=lambda page: page.name)
def test_a_pages_commands_run(page, tmp_path, monkeypatch, request):
    start = request.getfixturevalue("whole" if IS_LONG_RUN or page.name in NEED_THE_WHOLE_DEMO else "short")
    monkeypatch.chdir(shutil.copytree(start, tmp_path / "here"))
    variables = {}
    for kind, text in steps(page):
        if kind == "python":
            exec(text, variables)
        elif kind == "sh":
            if "$DATA" in text:
                text = text.replace("$DATA", str(request.getfixturevalue("real_data")))
            if text.startswith("madad retract"):  # It names the first event that the reader adds to the demo.
                readers = next_position(request.getfixturevalue("whole"))
                text = text.replace(f" {readers} ", f" {next_position(start)} ")
            done = run(*shlex.split(text, comments=True)[1:])
            assert done.code == (1 if "# exits 1" in text else 0), f"{text}\n{done.out}{done.err}"
        else:
            Path(kind).write_text(text, "utf-8")


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_a_pages_links_lead_somewhere(page):
    for target, anchor in re.findall(r"\]\((?!https?:)([^)#]*)(?:#([^)]*))?\)", page.read_text("utf-8")):
        file = page.parent / target if target else page
        assert file.exists(), target
        if anchor:
            headings = re.findall(r"^#+ (.*)", file.read_text("utf-8"), re.MULTILINE)
            assert anchor in [re.sub(r"[^\w -]", "", each.lower()).replace(" ", "-") for each in headings]


def test_the_readme_lists_every_page_and_the_reference_every_command():
    readme, reference = PAGES[0].read_text("utf-8"), (ROOT / "docs" / "reference.md").read_text("utf-8")
    assert [page.name for page in PAGES[1:] if f"docs/{page.name}" not in readme] == []
    assert [name for name in typer.main.get_command(app).commands if f"| `{name}" not in reference] == []
