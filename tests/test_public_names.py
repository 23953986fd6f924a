"""The public names load on first use, and type checkers see them all the same."""

import subprocess
import sys
from pathlib import Path

import pytest

import femopnorm as fo
from femopnorm import report

ROOT = Path(__file__).parent.parent


@pytest.mark.parametrize("package", [fo, report], ids=lambda package: package.__name__)
def test_every_listed_name_loads_and_no_other(package):
    for name in set(package.__all__) - {"__version__"}:
        assert getattr(package, name).__name__ == name
    assert set(package.__all__) <= set(dir(package))
    assert not hasattr(package, "nothing")


@pytest.mark.parametrize("arguments", [["--help"], ["run", "--help"], ["--version"]])
def test_help_loads_no_numpy(arguments):
    command = [sys.executable, "-X", "importtime", "-m", "femopnorm", *arguments]
    imports = subprocess.run(command, capture_output=True, text=True, check=True).stderr
    assert "femopnorm.cli" in imports
    assert "numpy" not in imports


def test_a_type_checker_sees_the_names(tmp_path):
    pytest.importorskip("mypy")
    names = [f"fo.{name}" for name in fo.__all__] + [f"report.{name}" for name in report.__all__]
    program = "\n".join(["import femopnorm as fo", "from femopnorm import report", *names, "fo.nothing"])
    # The two stubs are checked alone: following their imports would take half a minute.
    stubs = [ROOT / "femopnorm/__init__.pyi", ROOT / "femopnorm/report/__init__.pyi"]
    (tmp_path / "user.py").write_text(program)
    options = ["--follow-imports=skip", "--no-error-summary", "--cache-dir", tmp_path / "cache"]
    command = [sys.executable, "-m", "mypy", *options, tmp_path / "user.py", *stubs]
    errors = subprocess.run(command, cwd=ROOT, capture_output=True, text=True).stdout.splitlines()
    assert len(errors) == 1
    assert 'has no attribute "nothing"' in errors[0]
