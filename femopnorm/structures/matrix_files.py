"""Reading matrices and vectors that other programs wrote."""

from pathlib import Path

import numpy as np
from scipy import sparse

from femopnorm.arrays import Sparse
from femopnorm.errors import unknown


def read_matrix(path: Path, name: str | None = None) -> Sparse:
    """The matrix in a file, as a CSR array. A vector comes as one row or one column."""
    if path.suffix == ".npz":
        return sparse.csr_array(sparse.load_npz(path), dtype=float)
    if path.suffix == ".npy":
        return sparse.csr_array(np.atleast_2d(np.load(path)), dtype=float)
    raise unknown("matrix format", path.suffix, [".npz", ".npy"])
