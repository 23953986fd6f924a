from pathlib import Path

import numpy as np
import pytest
from threadpoolctl import threadpool_limits

from femopnorm.cli import main
from femopnorm.mesh.mesh import Mesh

ROOT = Path(__file__).parent.parent


@pytest.fixture(autouse=True, scope="session")
def one_thread():
    with threadpool_limits(1):
        yield


@pytest.fixture(scope="session")
def studies():
    return ROOT / "studies"


@pytest.fixture(scope="session")
def meshes():
    return ROOT / "meshes"


@pytest.fixture
def cli(capsys, tmp_path, monkeypatch):
    """Runs the command in an empty folder, and gives its exit status, output and error output."""
    folder = tmp_path / "working"
    folder.mkdir()
    monkeypatch.chdir(folder)

    def run(*arguments):
        with pytest.raises(SystemExit) as stop:
            main([str(argument) for argument in arguments])
        return stop.value.code, *capsys.readouterr()

    return run


@pytest.fixture(scope="session")
def grid():
    """Makes a mesh of the unit square, moved by `place(x, y)`, in quads or triangles."""

    def make(nx, ny=None, kind="quad", place=lambda x, y: (x, y, 0 * x)):
        x, y = np.meshgrid(np.linspace(0, 1, nx + 1), np.linspace(0, 1, (ny or nx) + 1), indexing="ij")
        n = np.arange(x.size).reshape(x.shape)
        quads = np.stack([n[:-1, :-1], n[1:, :-1], n[1:, 1:], n[:-1, 1:]], axis=-1).reshape(-1, 4)
        cells = quads if kind == "quad" else np.vstack([quads[:, :3], quads[:, [0, 2, 3]]])
        return Mesh(np.column_stack(place(x.ravel(), y.ravel())), {kind: cells})

    return make


@pytest.fixture
def workbook(tmp_path):
    """Writes sheets, each a list of rows, to an Excel file."""

    def write(**sheets):
        from openpyxl import Workbook

        book = Workbook()
        book.remove(book.active)
        for name, rows in sheets.items():
            sheet = book.create_sheet(name)
            for row in rows:
                sheet.append(row)
        book.save(tmp_path / "book.xlsx")
        return tmp_path / "book.xlsx"

    return write
