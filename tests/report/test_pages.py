"""The tutorial and the report's page are run as they are written."""

import re
import shlex
import shutil
from pathlib import Path

import pytest

import femopnorm as fo

DOCS = Path(__file__).parents[2] / "docs"


def blocks(page):
    return re.findall(r"^```(\w+)\n(.*?)^```", (DOCS / page).read_text("utf-8"), re.M | re.S)


def words(line, rounded=float):
    return [
        rounded(float(word)) if re.fullmatch(r"\d+(\.\d+)?(e.\d+)?", word) else word for word in line.split()
    ]


def test_the_tutorial_prints_what_it_shows(cli, meshes):
    shutil.copy(meshes / "l_plate.msh", "canopy.msh")
    printed = ""
    for language, text in blocks("tutorial.md"):
        if language == "toml":
            Path("canopy.toml").write_text(text)
        elif language == "sh":
            program, *arguments = shlex.split(text)
            status, printed, errors = cli(*arguments)
            assert (program, status) == ("femopnorm", 0) and "warning" not in errors
        elif language == "text":
            for line in text.splitlines():
                shown = words(line, lambda number: pytest.approx(number, rel=0.01, abs=0))
                assert shown in map(words, printed.splitlines())
        else:
            exec(text, {})
    assert fo.load("canopy/result.json").upper.pf < 1e-6
    assert all(
        Path(name).stat().st_size for name in ("canopy/report.html", "canopy/fields.vtu", "limits.pdf")
    )


def test_the_python_example_draws_and_writes(tmp_path, monkeypatch, studies):
    monkeypatch.chdir(tmp_path)
    (code,) = (text for language, text in blocks("report.md") if language == "python")
    exec(code.replace('"studies/', f'"{studies.as_posix()}/'), names := {})
    assert names["warnings"] == [] and Path("plate.pdf").stat().st_size
    assert len(list(Path("plate/figures").iterdir())) == 7
