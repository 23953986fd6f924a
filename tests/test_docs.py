"""The code in the README and the Python page is run as it is written, and the docs' links lead somewhere."""

import re
from pathlib import Path

import pytest

import femopnorm as fo

ROOT = Path(__file__).parent.parent
PAGES = [ROOT / "README.md", *sorted(ROOT.glob("docs/*.md"))]


@pytest.mark.parametrize("page", ["README.md", "docs/python.md"])
def test_the_python_examples_run(page, monkeypatch, capsys):
    monkeypatch.chdir(ROOT)
    exec("\n".join(re.findall(r"```python\n(.*?)```", Path(page).read_text("utf-8"), re.DOTALL)), {})
    assert capsys.readouterr().out


def test_the_readme_shows_what_its_first_line_prints(cli):
    readme = PAGES[0].read_text("utf-8")
    _, output, _ = cli("run", ROOT / re.search(r"femopnorm run (\S+)", readme)[1])
    assert "\n".join(output.splitlines()[:5]) in readme


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_lead_somewhere(page):
    for path, anchor in re.findall(r"\]\((?!http)([\w./-]*)#?([\w-]*)\)", page.read_text("utf-8")):
        target = page.parent / path if path else page
        assert target.exists(), path
        if anchor:
            headings = re.findall(r"^#+ (.*)", target.read_text("utf-8"), re.MULTILINE)
            assert anchor in [re.sub(r"[^\w -]", "", text.lower()).replace(" ", "-") for text in headings]


def test_every_public_name_exists_and_is_documented():
    text = "".join(page.read_text("utf-8") for page in PAGES)
    for name in set(fo.__all__) - {"__version__"}:
        assert getattr(fo, name).__doc__, name
        assert re.search(rf"(`|fo\.){name}\b", text), name


def test_the_architecture_page_names_every_part():
    text = (ROOT / "docs/architecture.md").read_text("utf-8")
    parts = {
        path.stem for path in (ROOT / "femopnorm").iterdir() if path.stem[0] != "_" and path.stem != "py"
    }
    assert {part for part in parts if not re.search(rf"`{part}/?`", text)} == set()
