"""Imprecise numbers: the box they span, expressions over them, and objects that hold such expressions."""

from femopnorm.parameters.box import Box, Fuzzy
from femopnorm.parameters.expressions import (
    Expression,
    Key,
    Value,
    Values,
    combine,
    describe,
    evaluate,
    key_of,
    names_in,
)
from femopnorm.parameters.formula import Curve, Formula
from femopnorm.parameters.identity import fingerprint
from femopnorm.parameters.places import Direction, Place, Point
from femopnorm.parameters.spec import Spec, bind, leaves, nodes, one_of
from femopnorm.parameters.validity import check_over_box

__all__ = [
    "Box",
    "Curve",
    "Direction",
    "Expression",
    "Formula",
    "Fuzzy",
    "Key",
    "Place",
    "Point",
    "Spec",
    "Value",
    "Values",
    "bind",
    "check_over_box",
    "combine",
    "describe",
    "evaluate",
    "fingerprint",
    "key_of",
    "leaves",
    "names_in",
    "nodes",
    "one_of",
]
