"""What a study is told of a deck's members that its sections leave out, or turn."""

import pytest

import femopnorm as fo

STEEL = {"young": 2e11, "poisson": 0.3}
PLACES = [(0, 0, 0), (1, 0, 0), (1, 1, 0), (0, 1, 0), (0.5, 0, 0), (1, 0, 1)]
NODES = "*Node\n" + "".join(f"{n}, {x}, {y}, {z}\n" for n, (x, y, z) in enumerate(PLACES, 1))
GRIDS = "".join(f"GRID,{n},,{x:f},{y:f},{z:f}\n" for n, (x, y, z) in enumerate(PLACES, 1))
PLATE = f"{NODES}*Element, type=CPS4\n1, 1, 2, 3, 4\n"
QUAD = f"{GRIDS}CQUAD4,1,1,1,2,3,4\n"
BEAM = f"{NODES}*Element, type=B31, elset=e\n1, 1, 2"
SECTION = "\n*Beam Section, elset=e, material=m, section="
BAR = "PBARL,1,1,,BAR\n,.02,.08\n"


@pytest.fixture
def notes(tmp_path):
    def run(deck, section, word):
        file = tmp_path / ("a.inp" if deck.startswith("*") else "a.bdf")
        file.write_text(f"{deck}\n")
        structure = fo.MeshStructure(file=file, sections=[section], supports=[fo.Support(at=[0, 0, 0])])
        return [note for note in structure.assemble().notes if word in note]

    return run


@pytest.mark.parametrize(
    ("deck", "told"),
    [
        (PLATE + "*Element, type=T3D2\n2, 1, 2", None),
        (QUAD + "CBAR,2,2,1,2,0.,0.,0.\nPSHELL,1,1,.1,1", None),
        (QUAD + "CBAR,2,2,1,2,5", None),
        (QUAD + "CBAR,2,2,1,2,0.,0.,1.", "1 of them are beams"),
        (PLATE + "*Element, type=B31\n2, 1, 2", "1 of them are beams"),
        (PLATE + "*Element, type=T3D2, elset=e\n2, 1, 2\n*Solid Section, elset=e", "1 of them are beams"),
        (PLATE + "*Element, type=T3D2\n2, 1, 2\n3, 2, 3\n*Element, type=B31\n4, 2, 1", "1 of them are beams"),
        (PLATE + "*Element, type=B32\n2, 1, 5, 2", "2 of them are beams"),
        (QUAD + "CBAR,2,2,1,2,0.,0.,0.\nPBAR,2,1,1.", "1 of them are beams"),
        (
            PLATE + "*Element, type=T3D2\n2, 1, 2\n3, 2, 6",
            "1 line cells have no section and are left out. Give",
        ),
    ],
    ids=[
        "edge",
        "bar edge",
        "curved edge",
        "turned bar",
        "rib",
        "stringer",
        "rib on an edge",
        "split rib",
        "bar",
        "post",
    ],
)
def test_lines_without_a_section_are_named_unless_they_mark_a_boundary(notes, deck, told):
    found = notes(deck, fo.Shell(thickness=0.01, **STEEL), "no section")
    assert [told in note for note in found] == [True] * bool(told)


@pytest.mark.parametrize(
    ("deck", "deepest"),
    [
        (GRIDS + BAR + "CBAR,1,1,1,2,0.,0.,1.", "z"),
        (GRIDS + BAR + "CBAR,1,1,1,2,1.,1.,0.", "y"),
        (GRIDS + BAR + "CBAR,1,1,1,2,3", "y"),
        (GRIDS + "PBAR,1,1,1.,2.,9.\nCBAR,1,1,1,2,0.,0.,1.", "y"),
        (BEAM + SECTION + "RECT\n0.08, 0.02\n0, 1, 0", "y"),
        (BEAM + SECTION + "RECT\n0.02, 0.08\n0, 1, 0", "z"),
        (BEAM + SECTION + "RECT\n0.08, 0.02", "z"),
        (BEAM + ", 3" + SECTION + "RECT\n0.08, 0.02", "y"),
        (BEAM + "\n*Beam General Section, elset=e\n1, 9, 0, 2, 1\n0, 1, 0", "z"),
        (
            f"*Part, name=p\n{BEAM}{SECTION}RECT\n0.08, 0.02\n*End Part\n"
            "*Instance, name=i, part=p\n0, 0, 0\n0, 0, 0, 1, 0, 0, 90\n*End Instance",
            "y",
        ),
    ],
)
def test_a_beam_is_named_only_if_it_is_turned_against_the_deck(notes, deck, deepest):
    for up in "yz":
        upright, flat = (fo.Beam(width=w, height=h, up=up, **STEEL) for w, h in ((1, "h"), (2, 1)))
        assert len(notes(deck, upright, "orientation")) == (up != deepest)
        assert len(notes(deck, flat, "orientation")) == (up == deepest)
    assert not notes(deck, fo.Beam(width=1, height=1, **STEEL), "orientation")


def test_the_warning_counts_the_turned_beams_and_shows_one(notes):
    deck = GRIDS + BAR + "CBAR,1,1,1,5,0.,0.,1.\nCBAR,2,1,5,2,0.,1.,0."
    (note,) = notes(deck, fo.Beam(width=0.02, height=0.08, **STEEL), "orientation")
    assert note.startswith("1 beam cell")
    assert "At [0.75, 0, 0] the deck's cross-section is deepest along [0, 1, 0]" in note
