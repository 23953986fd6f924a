"""Abaqus and CalculiX input files: nodes, elements and sets, flat or in parts and instances.

meshio's reader ignores where instances are put, and loses nodes, cells and sets without a word.
"""

import re
from collections import Counter, defaultdict
from dataclasses import dataclass, field
from pathlib import Path

import numpy as np
from scipy.spatial.transform import Rotation

from femopnorm.arrays import Array
from femopnorm.errors import InputError
from femopnorm.mesh.formats.abaqus_keywords import Block, blocks, element_kind
from femopnorm.mesh.formats.decks import axes, from_cylindrical
from femopnorm.mesh.formats.draft import Draft, Numbering, left_out

_GENERATORS = {"NGEN", "NFILL", "NCOPY", "NMAP", "ELGEN", "ELCOPY", "IMPORT"}
_LINKS = {"TIE", "MPC", "EQUATION", "COUPLING", "KINEMATICCOUPLING", "RIGIDBODY", "RELEASE", "CONTACTPAIR"}
_LINKS |= {"EMBEDDEDELEMENT", "SHELLTOSOLIDCOUPLING", "FASTENER", "NONSTRUCTURALMASS", "IMPERFECTION"}

Members = list[tuple[str, Array]]  # numbers, with the instance that they count in; "" is the set's own


@dataclass
class Part:
    """A part, an instance, or the top level. Sets go by "NSET" or "ELSET" and their name in capitals."""

    name: str = ""
    nodes: list[tuple[Array, Array]] = field(default_factory=list)
    elements: list[tuple[str, Array]] = field(default_factory=list)
    sets: dict[tuple[str, str], Members] = field(default_factory=dict)
    moves: list[list[float]] = field(default_factory=list)

    def points(self) -> Array:
        """An instance is shifted first, and then turned about the line through two points."""
        points = np.concatenate([np.zeros((0, 3)), *(points for _, points in self.nodes)])
        for move in self.moves:
            if len(move) <= 3:
                points = points + (move + [0.0] * 3)[:3]
            elif move[6]:
                start, axis = np.array(move[:3]), np.subtract(move[3:6], move[:3])
                turn = Rotation.from_rotvec(np.radians(move[6]) * axis / np.linalg.norm(axis))
                points = start + turn.apply(points - start)
        return points


class Deck:
    """Takes the keyword blocks in their order."""

    def __init__(self) -> None:
        self.top = self.current = Part()
        self.parts: dict[str, Part] = {}
        self.instances: dict[str, Part] = {}
        self.spelling: dict[str, str] = {}
        self.skipped: Counter[str] = Counter()
        self.origin, self.axes = np.zeros(3), np.eye(3)
        self.from_meshio = False

    def take(self, block: Block) -> None:
        match block.keyword:
            case "HEADING":
                self.from_meshio = any("meshio" in line for line in block.lines)
            case "PART":
                self.current = self.parts[block.needs("NAME").upper()] = Part()
            case "INSTANCE":
                self._instance(block)
            case "ENDPART" | "ENDINSTANCE":
                self.current, self.origin, self.axes = self.top, np.zeros(3), np.eye(3)
            case "SYSTEM":
                self._system([value for row in block.reals() for value in row])
            case "NODE":
                self._nodes(block)
            case "ELEMENT":
                self._elements(block)
            case "NSET" | "ELSET":
                self._set(block)
            case keyword if keyword in _GENERATORS:
                raise InputError(f"*{keyword} is not supported. Write the nodes and elements out in full")
            case keyword if keyword in _LINKS:
                self.skipped[f"*{keyword}"] += 1
            case "SHELLSECTION" if block.options.get("OFFSET", "0").strip("0.+-"):
                self.skipped["shell offsets"] += 1

    def _instance(self, block: Block) -> None:
        if (part := self.parts.get(block.needs("PART").upper())) is None:
            raise InputError(f"part {block.options['PART']!r} is used but not defined")
        name, sets = block.needs("NAME"), {key: list(members) for key, members in part.sets.items()}
        self.current = Part(name, list(part.nodes), list(part.elements), sets, block.reals())
        self.instances[name.upper()] = self.current

    def _system(self, values: list[float]) -> None:
        """Local axes from an origin, a point on x, and a point in the xy-plane, as far as given."""
        self.origin, on_x, in_plane = np.reshape((values + [0.0] * 9)[:9], (3, 3))
        self.axes = np.eye(3)
        if len(values) > 6:
            self.axes = axes(on_x - self.origin, in_plane - self.origin)
        elif len(values) > 3:
            self.axes = axes(self.axes[2], on_x - self.origin)[[1, 2, 0]]

    def _nodes(self, block: Block) -> None:
        table = np.array([(row + [0.0] * 3)[:4] for row in block.reals()]).reshape(-1, 4)
        numbers, points = table[:, 0].astype(int), table[:, 1:]
        if (system := block.options.get("SYSTEM", "R").upper()) not in ("R", "C"):
            raise InputError(f"*NODE, SYSTEM={system} is not supported. Write x, y and z")
        points = from_cylindrical(points) if system == "C" else points
        self.current.nodes.append((numbers, self.origin + points @ self.axes))
        self._extend("NSET", block, [("", numbers)])

    def _elements(self, block: Block) -> None:
        name = block.needs("TYPE").upper()
        if (kind := element_kind(name)) is None:
            self.skipped[f"{name} elements"] += len(block.lines)
            self._extend("ELSET", block, [])
            return
        if re.match(r"[CS]AX|R\dD", name) and not self.from_meshio:  # meshio calls plain cells so
            self.skipped[f"that {name} elements are rigid or axisymmetric"] += 1
        table = block.elements(kind)
        self.current.elements.append((kind, table))
        self._extend("ELSET", block, [("", table[:, 0])])

    def _set(self, block: Block) -> None:
        owner = block.options.get("INSTANCE", "").upper()
        members: Members = []
        if block.keyword == "NSET" and "ELSET" in block.options:
            for its, numbers in self._named("ELSET", block.options["ELSET"].upper(), owner):
                tables = [table for _, table in self._part(its).elements]
                members += [(its, table[np.isin(table[:, 0], numbers), 1:].ravel()) for table in tables]
        elif "GENERATE" in block.options:
            for first, last, step, *_ in ([*row, 1] for row in block.reals()):
                members.append((owner, np.arange(int(first), int(last) + 1, int(step) or 1)))
        else:
            words = block.words()
            members.append((owner, np.array([int(word) for word in words if word.isdigit()], dtype=int)))
            for word in words:
                members += [] if word.isdigit() else self._named(block.keyword, word.upper(), owner)
        self._extend(block.keyword, block, members)

    def _named(self, sort: str, name: str, owner: str) -> Members:
        """The members of another set, or one number of an instance, as in "PLATE-1.12"."""
        if (sort, name) not in self._part(owner).sets and name.partition(".")[0] in self.instances:
            owner, _, name = name.partition(".")
        if name.isdigit():
            return [(owner, np.array([int(name)]))]
        if (sort, name) not in self._part(owner).sets:
            raise InputError(f"the set {name!r} is used before it is defined")
        return [(its or owner, numbers) for its, numbers in self._part(owner).sets[sort, name]]

    def _part(self, owner: str) -> Part:
        if owner and owner not in self.instances:
            raise InputError(f"the instance {owner!r} is used but not defined")
        return self.instances[owner] if owner else self.current

    def _extend(self, sort: str, block: Block, members: Members) -> None:
        if name := block.options.get(sort):
            self.spelling.setdefault(name.upper(), name)
            self.current.sets.setdefault((sort, name.upper()), []).extend(members)


def read_abaqus(path: Path) -> Draft:
    deck, notes = Deck(), list[str]()
    for block in blocks(path, notes):
        deck.take(block)
    if deck.current is not deck.top:
        raise InputError("a part or an instance does not end: the file is cut short. Write it again")
    if len(deck.parts) > 1 and not deck.instances:
        raise InputError("it has several parts and no *Instance that places them. Write the assembly too")
    placed = {"": deck.top, **(deck.instances or deck.parts)}
    draft = Draft(np.concatenate([part.points() for part in placed.values()]))
    draft.notes += notes + left_out(deck.skipped)
    _fill(draft, placed, _set_names(draft, placed, deck.spelling))
    return draft


def _set_names(draft: Draft, placed: dict[str, Part], spelling: dict[str, str]) -> dict[tuple[str, str], str]:
    """A set keeps its bare name unless another instance has one like it; "Instance.set" always works."""
    owners = defaultdict(list)
    for owner, part in placed.items():
        for name in dict.fromkeys(name for _, name in part.sets):
            owners[name].append(owner)
    labels = {}
    for name, own in owners.items():
        for owner in own:
            full = f"{placed[owner].name or owner}.{spelling[name]}".lstrip(".")
            labels[owner, name] = full if len(own) > 1 else spelling[name]
            draft.aliases[full.lower()] = (labels[owner, name],)
        draft.aliases[name.lower()] = tuple(labels[owner, name] for owner in own)
    return labels


def _fill(draft: Draft, placed: dict[str, Part], labels: dict[tuple[str, str], str]) -> None:
    nodes, start = {}, 0
    cells = defaultdict(list)
    for owner, part in placed.items():
        numbers = np.concatenate([np.zeros(0, dtype=int), *(numbers for numbers, _ in part.nodes)])
        numbering = Numbering(numbers, "node")
        nodes[owner] = start, numbering
        for kind, table in part.elements:
            cells[owner].append((kind, table[:, 0], draft.add(kind, start + numbering(table[:, 1:]))))
        start += len(numbers)
    for owner, part in placed.items():
        for (sort, name), members in part.sets.items():
            for its, numbers in members:
                if sort == "NSET":
                    start, numbering = nodes[its or owner]
                    draft.name_nodes(labels[owner, name], start + numbering.known(numbers))
                else:
                    for kind, own, indices in cells[its or owner]:
                        draft.name_cells(labels[owner, name], kind, indices[np.isin(own, numbers)])
