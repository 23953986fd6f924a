import json

import pytest

SPRINGS = """
[parameters]
m = [26, 30]
k = [950, 1050]
s = [4, 5]

[structure]
type = "matrices"
stiffness = { file = "stiffness.csv", factor = "k" }

[[loads]]
type = "force"
pattern = [1, 0]
mean = "m"
std = "s"

[[loads]]
type = "force"
pattern = [0, 1]
mean = "m"
std = 5

[[responses]]
name = "x"
dof = 0
upper = 0.04

[[responses]]
name = "y"
dof = 1
upper = 0.04
"""


@pytest.fixture
def springs(tmp_path):
    """A study file whose probability has to be sampled, and which names another file."""
    (tmp_path / "stiffness.csv").write_text("1.1,-0.1\n-0.1,1.1\n")
    (tmp_path / "springs.toml").write_text(SPRINGS)
    return tmp_path / "springs.toml"


@pytest.fixture(scope="session")
def numbers():
    """All of a result but its duration, as text, so that equal means equal to the bit."""

    def text(result):
        stored = result if isinstance(result, dict) else result.to_dict()
        return json.dumps({**stored, "seconds": 0})

    return text
