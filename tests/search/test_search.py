import runpy
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest

from femopnorm.search import descend, minimize

FAMILY = runpy.run_path(str(Path(__file__).with_name("landscapes.py")))


@pytest.mark.parametrize(("kind", "dimension"), FAMILY["CASES"])
def test_the_search_finds_what_brute_force_finds(kind, dimension):
    optimizers = ["swarm", "gradient", "pattern"] if dimension <= 5 else ["swarm"]
    hits = []
    for seed, optimizer in enumerate(optimizers * (3 // len(optimizers))):
        cost, least = FAMILY["landscape"](kind, dimension, seed)
        found = minimize(cost, dimension, optimizer=optimizer, seed=seed)
        hits.append(found.converged and found.cost < least + 2e-3)
    assert sum(hits) >= (2 if kind == "valleys" and dimension >= 8 else 3)


def test_a_kink_is_found_closely_and_points_stay_in_the_box():
    def cost(points):
        assert ((points >= 0) & (points <= 1)).all()
        return np.maximum(3 * (0.3141 - points[:, 0]), points[:, 0] - 0.3141) - points[:, 1]

    assert minimize(cost, 2).point == pytest.approx([0.3141, 1], abs=1e-5)


def test_a_descent_stays_in_its_own_valley():
    def valleys(points):
        return -(np.sin(2 * np.pi * points[:, 0]) ** 2) + 0.01 * points[:, 0]

    assert descend(valleys, np.array([0.7])) == pytest.approx([0.75], abs=1e-3)
    assert minimize(valleys, 1).point == pytest.approx([0.25], abs=1e-3)


def test_a_search_that_runs_out_of_budget_says_so():
    counts = []
    found = minimize(lambda x: counts.append(len(x)) or x.sum(axis=1), 5, budget=30)
    assert (sum(counts), found.converged) == (30, False)


def test_the_swarm_leaves_no_trace(tmp_path):
    program = """
import logging, logging.config, random, numpy as np, sys
from femopnorm.search import descend, minimize
logging.basicConfig()
def state():
    logs = list(logging.root.handlers), logging.root.level, logging.config.dictConfig
    return logs, random.getstate(), str(np.random.get_state())
before = state()
first, second = (minimize(lambda x: np.sin(9 * x).sum(axis=1), 2, seed=4).point for _ in range(2))
assert state() == before and (first == second).all() and "pyswarms" in sys.modules
"""
    done = subprocess.run([sys.executable, "-c", program], cwd=tmp_path, capture_output=True, text=True)
    assert (done.returncode, done.stdout, done.stderr) == (0, "", "")
    assert not list(tmp_path.iterdir())


@pytest.mark.parametrize("name", ["logging.ini", "."], ids=["not YAML", "a folder"])
def test_the_swarm_ignores_another_programs_log_settings(tmp_path, monkeypatch, name):
    (tmp_path / "logging.ini").write_text("[loggers]\nkeys=root\n[handlers]\n")
    monkeypatch.setenv("LOG_CFG", name)
    program = """
import os, sys, numpy as np
from femopnorm.search import descend, minimize
minimize(lambda x: np.sin(9 * x).sum(axis=1), 2, seed=4)
print("pyswarms" in sys.modules, os.environ["LOG_CFG"])
"""
    done = subprocess.run([sys.executable, "-c", program], cwd=tmp_path, capture_output=True, text=True)
    assert (done.stdout, done.stderr) == (f"True {name}\n", "")
