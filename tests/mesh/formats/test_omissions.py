"""A deck's harmless parts pass in silence, and every other is named."""

import pytest

CORNERS = [(0, 0, 0), (1, 0, 0), (1, 1, 0), (0, 1, 0), (0, 0, 1), (1, 0, 1), (1, 1, 1), (0, 1, 1)]
GRIDS = "".join(f"GRID,{n},,{x}.,{y}.,{z}.\n" for n, (x, y, z) in enumerate(CORNERS, 1))
NODES = "*Node\n" + "".join(f"{n}, {x}, {y}, {z}\n" for n, (x, y, z) in enumerate(CORNERS, 1))
BEAM = "*Beam Section, elset=e, material=m, section="


def left_out(mesh):
    return [note.partition("Left out: ")[2].rstrip(".") for note in mesh.notes if "Left out" in note]


@pytest.fixture
def nastran(read):
    return lambda cards: left_out(read("a.bdf", f"{GRIDS}CQUAD4,1,1,1,2,3,4\n{cards}\nENDDATA\n"))


@pytest.fixture
def abaqus(read):
    def run(keywords, element="S4", nodes=4):
        cell = ", ".join(map(str, range(1, nodes + 1)))
        return left_out(read("a.inp", f"{NODES}*Element, type={element}, elset=e\n1, {cell}\n{keywords}\n"))

    return run


@pytest.mark.parametrize(
    "cards",
    [
        "PSHELL,1,1,.01,1,1.,1,.833333,0.\n,-.005,.005\nMAT1,1,2.1+11,8.08+10,.3,7850.,1.2-5",
        "SPC1,1,123,1,2\nFORCE,1,3,,1.,0.,0.,1.\nPLOAD4,1,1,2.\nEIGRL,1,,,6",
        "CAERO1,1,1\nSPLINE1,1\nAEROS,,,1.\nCHBDYE,1,1,1\nCONV,1,1\nTEMPD,1,20.\nDESVAR,1,T,1.",
        "PARAM,POST,-1\nPARAM,WTMASS,1.\nPARAM,AUTOSPC,YES",
        "CQUAD4,2,1,5,6,7,8,30.,0.\nCBAR,3,2,1,5,1.,0.,0.,GGG\n,0,0,0.,0.,0.",
        "PBAR,2,1,1.,2.,3.,4.\n,.1,.1\nPBARL,3,1,,I\n,.2,.1,.1,.01,.02,.02",
        "PBEAM,2,1,1.,2.,3.,,4.\n,.1,.1\n,YESA,1.,1.,2.,3.,,4.\n,1.,1.",
        "PBEAML,2,1,,BAR\n,.1,.2,0.,YES,1.,.1,.2",
        "CHEXA,2,9,1,2,3,4,5,6\n,7,8",
    ],
)
def test_harmless_cards(nastran, cards):
    assert nastran(cards) == []


@pytest.mark.parametrize(
    ("cards", "named"),
    [
        ("NEVERSEEN,1", "other data of NEVERSEEN (1)"),
        ("PARAM,WTMASS,.00259", "other data of PARAM WTMASS (1)"),
        ("BGSET,1,1,2", "glue or contact of BGSET (1)"),
        ("NSM1,1,PSHELL,2.,1", "non-structural mass of NSM1 (1)"),
        ("PCOMP,1\nMAT8,1", "plies of PCOMP (1); anisotropy of MAT8 (1)"),
        ("MAT1,1,1.+10,6.+8,.3", "an independent shear modulus of MAT1 (1)"),
        ("GRID,9,,5.,5.,5.,3", "local axes of GRID (1)"),
        ("GRID,9,,5.,5.,5.,,,4", "field 9 in line 1 of GRID (1)"),
        ("CQUAD4,2,1,5,6,7,8,,.1", "offsets of CQUAD4 (1)"),
        ("CTRIA3,2,1,5,6,7\n,,,.1,.2,.3", "nodal thickness of CTRIA3 (1)"),
        ("CBEAM,2,2,1,5,1.,0.,0.\n,,,0.,.1", "offsets of CBEAM (1)"),
        ("CROD,2,2,1,5", "truss action of CROD (1)"),
        ("PSHELL,1,1,.01", "membrane action of PSHELL (1)"),
        ("PSHELL,1,1,.01,-1", "plane strain of PSHELL (1)"),
        ("PSHELL,1,1,.01,1,40.", "scaled bending stiffness of PSHELL (1)"),
        ("PSHELL,1,1,.01,1,,1,,5.", "non-structural mass of PSHELL (1)"),
        ("PBAR,2,1,1.,2.,3.,4.,5.", "non-structural mass of PBAR (1)"),
        ("PBARL,2,1,,TUBE\n,.2,.1,5.", "non-structural mass of PBARL (1)"),
        ("PBARL,2,1,,L\n,.1,.1,.01,.01", "asymmetry of PBARL (1)"),
        ("PBEAML,2,1,,BAR\n,.1,.2,,YES,1.,.1,.3", "taper of PBEAML (1)"),
        ("PBEAM,2,1,1.,2.,3.,,4.\n,NO,1.,2.", "taper of PBEAM (1)"),
        ("PBEAM,2,1,1.,2.,3.,,4.\n,0.\n,1.\n,,,,,.1", "offsets of PBEAM (1)"),
        ("CHEXA,2,9,1,2,3,4,5,6\n,7,8\nPSOLID,9,1", "incompatible modes of CHEXA (1)"),
    ],
)
def test_other_cards(nastran, cards, named):
    assert nastran(cards) == [named]


def test_one_warning_groups_them_all(nastran):
    cards = "WHAT,1\nRBE2,5,1,123,2\nCONM2,6,1,,9.\nRBE2,7,1,123,3\nMPC,1"
    assert nastran(cards) == ["links of RBE2 (2), MPC (1); point masses of CONM2 (1); other data of WHAT (1)"]


@pytest.mark.parametrize(
    "keywords",
    [
        "*Material, name=m\n*Elastic, type=iso\n1, 0.3\n*Density\n1\n*Expansion\n1e-5\n*Conductivity\n50",
        "*Shell Section, elset=e, material=m, offset=0.0,\n<thickness>, 5",
        "*Step, nlgeom=NO\n*Static\n*Boundary\n1, 1, 6\n*Dload\ne, P, 1\n*Node Print\nU\n*End Step",
        f"{BEAM}I\n0.1, 0.2, 0.1, 0.1, 0.01, 0.01, 0.005\n0, 0, 1",
        "*Initial Conditions, type=TEMPERATURE\n1, 20",
    ],
)
def test_harmless_keywords(abaqus, keywords):
    assert abaqus(keywords) == []


@pytest.mark.parametrize(
    ("keywords", "named"),
    [
        ("*Never  seen", "other data of *NEVER SEEN (1)"),
        ("*Transform, nset=n\n0, 0, 1, 0, 1, 0", "local axes of *TRANSFORM (1)"),
        ("*Nonstructural Mass, elset=e", "non-structural mass of *NONSTRUCTURAL MASS (1)"),
        ("*Shell Section, elset=e, density=2.", "non-structural mass of *SHELL SECTION (1)"),
        ("*Shell Section, elset=e, nodal thickness", "nodal thickness of *SHELL SECTION (1)"),
        ("*Shell Section, elset=e, novel=1", "the option NOVEL of *SHELL SECTION (1)"),
        ("*Shell General Section, elset=e", "given stiffnesses of *SHELL GENERAL SECTION (1)"),
        (f"{BEAM}RECT, offset2=-0.5\n1, 2", "offsets of *BEAM SECTION (1)"),
        (f"{BEAM}I\n0, 0.2, 0.1, 0.1, 0.01, 0.01, 0.005", "asymmetry or offsets of *BEAM SECTION (1)"),
        ("*Elastic, type=Engineering Constants", "anisotropy of *ELASTIC (1)"),
    ],
)
def test_other_keywords(abaqus, keywords, named):
    assert abaqus(keywords) == [named]


@pytest.mark.parametrize(
    ("element", "nodes", "lost", "from_gmsh"),
    [
        ("T3D2", 2, "truss action", True),
        ("CPS4", 4, "plane stress", True),
        ("CPE4", 4, "plane strain", False),
        ("M3D4", 4, "membrane action", False),
        ("CAX4", 4, "axial symmetry", False),
        ("B21", 2, "motion in a plane", False),
        ("C3D8I", 8, "incompatible modes", False),
        ("C3D8H", 8, "special behaviour", False),
    ],
)
def test_element_types_count_unless_a_mesher_may_have_given_them(abaqus, element, nodes, lost, from_gmsh):
    named = [f"{lost} of {element} (1)"]
    assert abaqus("*Solid Section, elset=E, material=m", element, nodes) == named
    assert abaqus("", element, nodes) == ([] if from_gmsh else named)
    assert abaqus("*Heading\nwritten by meshio", element, nodes) == []
