import pytest

from femopnorm.mesh.formats import read_mesh


@pytest.fixture
def read(tmp_path):
    """Reads text as a file of this name."""

    def run(name, text):
        (tmp_path / name).write_text(text)
        return read_mesh(tmp_path / name)

    return run


@pytest.fixture
def gmsh():
    try:
        import gmsh
    except (ImportError, OSError):
        pytest.skip("gmsh, which writes these files, is not installed")
    gmsh.initialize(readConfigFiles=False, interruptible=False)
    gmsh.option.setNumber("General.Terminal", 0)
    yield gmsh
    gmsh.finalize()
