"""Rigid arms from a beam's nodes to its axis. Their matrix is linear in the offset."""

from typing import TYPE_CHECKING, Annotated, Any

import numpy as np
from pydantic import PlainValidator

from femopnorm.algebra.affine import Affine
from femopnorm.arrays import Array
from femopnorm.errors import InputError
from femopnorm.parameters import Value
from femopnorm.parameters.kinds import parse
from femopnorm.structures.elements.terms import Terms

if TYPE_CHECKING:
    from femopnorm.structures.elements.forms.beam import Fields


def _offset(given: Any) -> Any:
    if not isinstance(given, list | tuple | np.ndarray):
        return parse(given)
    if len(given) != 3:
        raise InputError(f"must be a distance along `up`, or a list like [x, y, z], not {given!r}")
    return tuple(parse(part) for part in given)


Offset = Annotated[Any, PlainValidator(_offset)]


def arms(offset: Offset, axes: Array) -> list[tuple[Value, Array]]:
    """The offset as distances, each with its unit vector for every cell. Zeros are left out."""
    if isinstance(offset, tuple):
        parts = [(part, np.tile(axis, (len(axes), 1))) for part, axis in zip(offset, np.eye(3), strict=True)]
    else:
        parts = [(offset, axes[:, 2])]
    return [(distance, vectors) for distance, vectors in parts if distance]


def links(offset: Offset, axes: Array, size: int) -> Affine | None:
    """T, by which each end of the axis moves by u + θ × offset. None if there is no offset."""
    terms = []
    for distance, vectors in arms(offset, axes):
        swing = np.zeros((len(axes), size, size))
        swing[:, 0:3, 3:6] = swing[:, 6:9, 9:12] = np.cross(vectors[:, None], np.eye(3))
        terms.append(([distance], swing))
    return Affine.of([([], np.tile(np.eye(size), (len(axes), 1, 1))), *terms]) if terms else None


def line_of_nodes(offset: Offset, fields: "Fields") -> Affine:
    """Its translations and rotations in local axes, as six fields. It moves by u - θ × offset."""
    turns = fields.turns
    terms: list[tuple[list[Value], Array]] = [([], np.array([fields.u, fields.v, fields.w, *turns]))]
    for distance, vectors in arms(offset, fields.axes):
        arm = np.einsum("cij,cj->ic", fields.axes, vectors)[:, :, None, None]
        terms.append(([distance], np.concatenate([np.cross(arm, turns, axis=0), 0 * turns])))
    to_axis = links(offset, fields.axes, turns.shape[-1])
    return Affine.of(terms) if to_axis is None else Affine.of(terms) @ to_axis


def at_nodes(terms: Terms, links: Affine | None) -> Terms:
    """Tᵀ A T, without the terms that vanish. One stays, since a mass of zero is still a mass."""
    if links is None:
        return terms
    moved = links.map(lambda term: term.transpose(0, 2, 1)) @ Affine.of(terms) @ links
    return [(factors, matrices) for factors, matrices in moved.terms if matrices.any()] or moved.terms[:1]
