import numpy as np
import pytest
from scipy.sparse.linalg import spsolve


@pytest.fixture(scope="session")
def solve():
    """Gives every node's six motions, under nodal forces and with the supports moved as `imposed`."""

    def run(assembly, forces=0.0, imposed=0.0):
        present, free, stiffness = assembly.dofs >= 0, assembly.constraints.free, assembly.stiffness({})
        load, motion = np.zeros((2, assembly.size))
        for vector, given in (load, forces), (motion, imposed):
            vector[assembly.dofs[present]] = np.broadcast_to(given, present.shape)[present]
        motion[free] = 0
        motion[free] = spsolve(stiffness[free][:, free].tocsc(), (load - stiffness @ motion)[free])
        return np.where(present, motion[assembly.dofs], 0)

    return run
