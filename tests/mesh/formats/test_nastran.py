import numpy as np
import pytest

from femopnorm import InputError

GRIDS = "GRID,1,,0.,0.,0.\nGRID,2,,1.,0.,0.\nGRID,3,,1.,1.,0.\nGRID,4,,0.,1.,0.\n"
QUAD = GRIDS + "CQUAD4,1,5,1,2,3,4\n"


def columns(*fields, width=8):
    return f"{fields[0]:8}" + "".join(f"{field:>{width}}" for field in fields[1:]) + "\n"


def test_every_layout_of_a_card(read):
    deck = (
        "SOL 101\nCEND\nTITLE = a, b\nbegin bulk\n$ a remark\ngrid\t1\t\t0.\t0.\t0.\n"
        + columns("GRID", 2, "", "1000.-3", "", ".0")
        + columns("GRID*", 3, 0, "1.0D+00", ".1+1", width=16)
        + columns("*", "0.", width=16)
        + "GRID*,4,,0.,1.,*G4\n*G4,0. $ another\n"
        + columns("CQUAD4*", 1, 5, 1, 2, width=16)
        + columns("*", 3, 4, "30.", width=16)
        + "ENDDATA\nGRID,1,,9.,9.,9.\n"
    )
    mesh = read("a.dat", deck)
    assert mesh.points[mesh.cells["quad"][0]].tolist() == [[0, 0, 0], [1, 0, 0], [1, 1, 0], [0, 1, 0]]
    assert mesh.cells_of(2, 5)["quad"].tolist() == [0]
    assert not mesh.notes


@pytest.mark.parametrize(
    ("cards", "place"),
    [
        ("GRID,9,7,1.,2.,3.", [3, 1, 3]),
        ("GRDSET,,7\nGRID,9,,1.,2.,3.", [3, 1, 3]),
        ("CORD2C,8,7,0.,0.,1.,0.,0.,2.\n,1.,0.,1.\nGRID,9,8,2.,90.,3.", [3, 0, 4]),
        ("CORD2S,8,,0.,0.,0.,0.,0.,1.\n,1.,0.,0.\nGRID,9,8,2.,60.,90.", [0, 3**0.5, 1]),
        ("GRID,2,0,0.,1.,0.\nGRID,3,0,0.,0.,1.\nCORD1R,8,1,2,3\nGRID,9,8,1.,2.,3.", [2, 3, 1]),
    ],
)
def test_coordinate_systems(read, cards, place):
    turned = "CORD2R,7,,5.,0.,0.,5.,0.,1.,+A\n+A,5.,1.,0.\n"  # at x = 5, with its x along y
    mesh = read("a.bdf", f"{turned}GRID,1,0,0.,0.,0.\n{cards}\nCROD,1,1,1,9\nENDDATA\n")
    assert mesh.points == pytest.approx(np.array([[0, 0, 0], place]))


def test_included_files(read, tmp_path):
    (tmp_path / "Parts").mkdir()
    (tmp_path / "Parts" / "Grids.blk").write_text(GRIDS)
    mesh = read("a.bdf", "BEGIN BULK\nINCLUDE 'Parts/\n  Grids.blk'\nCQUAD8,1,5,1,2,3,4\nENDDATA\n")
    assert mesh.describe()["cells"] == {"quad": 1}


def test_links_offsets_and_a_missing_end_are_named(read):
    notes = " ".join(
        read("a.bdf", QUAD + "RBE2,5,1,123,2\nCONM2,6,1,,9.\nCBAR,7,1,1,2,0.,0.,1.\n,456\n").notes
    )
    assert all(word in notes for word in ("RBE2", "CONM2", "hinges of CBAR", "ENDDATA"))


@pytest.mark.parametrize(
    "text",
    [
        "DEQATN  1       G(P,Q) = P + Q\n",
        "DEQATN  1       G(P,Q) = P +                                            +E\n+E      MAX(P,Q)\n",
        "DEQATN  1       G(P,Q) = MAX(\n        P,Q);\n\tH = MIN(G,1.)\n",
        "DEQATN,1,G(P,Q)=P+Q;\n,H=MAX(G,1.)\n",
        "MONPNT1 WING    LIFT, LEFT SIDE\n        123456  BOX\n",
    ],
)
def test_commas_in_an_equation_or_a_label_part_no_fields(read, text):
    mesh = read("a.bdf", f"BEGIN BULK\n{GRIDS}{text}CQUAD4,1,5,1,2,3,4\nENDDATA\n")
    assert (mesh.describe()["cells"], mesh.notes) == ({"quad": 1}, ())


def test_eight_columns_far_from_the_origin(read):
    grids = "".join(columns("GRID", n, "", f"{5000000 + n}.", "0.", "0.") for n in (1, 2))
    with pytest.raises(InputError, match="far from the origin"):
        read("a.bdf", grids + "CROD,1,1,1,2\nENDDATA\n")


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("BEGIN BULK\n", "no GRID"),
        (QUAD + "GRID,9,3,0.,0.,0.\n", "coordinate system 3"),
        (QUAD + "CORD2R,3,3\nGRID,9,3,0.,0.,0.\n", "rests on itself"),
        (QUAD + "CTRIA3,2,5,1,2,9\n", "GRID 9 is used but not defined"),
        (QUAD + "CTRIA6,2,5,1,2,3,4\n", "CTRIA6 2 lacks nodes"),
        (QUAD + "CSHEAR,2,5,1,2,3,4\n", "CSHEAR cells"),
        (QUAD + "CTRIA3 2 5 1 2 3\n", "fixed columns"),
        (QUAD + "GRID,9,,one,0.,0.\n", "GRID 9 has 'ONE'"),
        (QUAD + "=,*1,=\n", "replicated"),
        (QUAD + "CQUAD8,2,5,1,2,3,4,5,6,+A\n+B,7,8\n", "continuation"),
        (QUAD + "BEGIN SUPER=1\n", "SUPER"),
    ],
    ids=lambda value: value[-24:],
)
def test_refusals(read, text, cause):
    with pytest.raises(InputError, match=cause):
        read("a.bdf", text)
