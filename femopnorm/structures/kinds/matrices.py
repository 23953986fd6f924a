"""A structure given by its matrices."""

from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Annotated, Any, Literal

import numpy as np
from pydantic import PlainValidator
from scipy import sparse

from femopnorm.algebra.affine import Affine
from femopnorm.arrays import Sparse
from femopnorm.errors import InputError, located
from femopnorm.parameters import Expression, Spec, Value
from femopnorm.parameters.kinds import File, NotNegative, Number, parse
from femopnorm.structures.assembled import Assembly
from femopnorm.structures.kinds.matrix_files import checked, is_triangular, mirrored, read_matrix
from femopnorm.structures.nonlinear import Nonlinear


def _entries(given: Any) -> Any:
    if sparse.issparse(given) or isinstance(given, np.ndarray):
        if given.ndim != 2:
            raise InputError(f"must be a two-dimensional array, not one of shape {given.shape}")
        return checked(given)
    if (
        not isinstance(given, list | tuple)
        or not given
        or not all(isinstance(row, list | tuple) for row in given)
    ):
        raise InputError(f"must be a list of rows, like [[2, -1], [-1, 1]], not {given!r:.80}")
    if len(set(map(len, given))) > 1:
        raise InputError("the rows differ in length")
    return tuple(tuple(parse(entry) for entry in row) for row in given)


def _matrix(given: Any) -> "Matrix":
    if isinstance(given, Matrix):
        return given
    return Matrix(**given) if isinstance(given, Mapping) else Matrix(values=given)


AnyMatrix = Annotated[Any, PlainValidator(_matrix)]


class Matrix(Spec):
    """`factor` times one of: `values`, the matrix in `file` (called `name` there), or a sum of `terms`.

    A file with one triangle of a matrix needs `mirror`: true completes it, and false takes it as it is.
    """

    values: Annotated[Any, PlainValidator(_entries)] = None
    file: File | None = None
    name: str | None = None
    mirror: bool | None = None
    terms: Sequence[AnyMatrix] = ()
    factor: Number = 1.0

    def _check(self) -> None:
        if (self.values is not None) + (self.file is not None) + bool(self.terms) != 1:
            raise InputError("give exactly one of `values`, `file` and `terms`")
        for key in ("name", "mirror"):
            if self.file is None and getattr(self, key) is not None:
                raise InputError("goes with `file` only", key)

    def affine(self) -> Affine:
        terms: list[tuple[Sequence[Value], Any]]
        if self.terms:
            terms = []
            for index, part in enumerate(self.terms):
                with located(f"terms[{index}]"):
                    terms += part.affine().terms
        elif self.file is not None:
            terms = [((), self._read(self.file))]
        elif sparse.issparse(self.values):
            terms = [((), self.values)]
        else:
            terms = list(entrywise(self.values).map(sparse.csr_array).terms)
        if len(shapes := {matrix.shape for _, matrix in terms}) > 1:
            raise InputError(f"the terms differ in shape: {sorted(shapes)}", "terms")
        return Affine.of(([self.factor, *factors], matrix) for factors, matrix in terms)

    def _read(self, file: Path) -> Sparse:
        with located("file"):
            matrix = read_matrix(file, self.name)
        if matrix.shape[0] != matrix.shape[1]:
            raise InputError(
                f"{file} holds {matrix.shape[0]} by {matrix.shape[1]} numbers, not a square matrix. Leave "
                "out numbered labels; save a list of rows, columns and values as Matrix Market (.mtx)",
                "file",
            )
        if self.mirror is None and is_triangular(matrix):
            raise InputError(
                f"{file} holds only one triangle of a matrix. Add `mirror = true` to make it symmetric, or "
                "`mirror = false` if it is meant so",
                "file",
            )
        with located("mirror"):
            return mirrored(matrix) if self.mirror else matrix


def entrywise(entries: Any) -> Affine:
    """An array whose entries are numbers and expressions, with one term for each expression."""
    grid = np.array(entries, dtype=object)
    varying = np.vectorize(lambda entry: isinstance(entry, Expression), otypes=[bool])(grid)
    terms: list[tuple[list[Value], Any]] = [([], np.where(varying, 0.0, grid).astype(float))]
    terms += [([entry], (grid == entry).astype(float)) for entry in dict.fromkeys(grid[varying])]
    return Affine.of([term for term in terms if term[1].any()] or terms[:1])


class Matrices(Spec):
    """M q'' + C q' + K q = f, with C given as `damping` or by one `damping_ratio` for all modes."""

    type: Literal["matrices"] = "matrices"
    stiffness: AnyMatrix
    mass: AnyMatrix | None = None
    damping: AnyMatrix | None = None
    damping_ratio: NotNegative | None = None
    nonlinear: Sequence[Nonlinear] = ()

    def _check(self) -> None:
        if self.damping is not None and self.damping_ratio is not None:
            raise InputError("give `damping` or `damping_ratio`, not both")

    def assemble(self) -> Assembly:
        matrices: dict[str, Affine] = {}
        for key in ("stiffness", "mass", "damping"):
            if (given := getattr(self, key)) is not None:
                with located(key):
                    matrices[key] = given.affine()
                size, shape = matrices["stiffness"].shape[0], matrices[key].shape
                if shape != (size, size):
                    raise InputError(f"must be {size} by {size}, not {shape[0]} by {shape[1]}", key)
        return Assembly(
            stiffness=matrices["stiffness"],
            mass=matrices.get("mass"),
            damping=matrices.get("damping"),
            damping_ratio=self.damping_ratio,
            free=np.arange(size),
            nonlinear=tuple(self.nonlinear),
        )
