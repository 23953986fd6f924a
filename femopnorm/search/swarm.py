"""A particle swarm on pyswarms' backend, kept from touching logging, files and the global random state."""

import logging.config
import os
import threading
from collections.abc import Iterator
from contextlib import contextmanager
from functools import cache
from typing import Any

import numpy as np

from femopnorm.arrays import Array
from femopnorm.search.trail import Trail

_INERTIA, _PULL = 0.6, 1.7  # Trelea (2003)
_MAX_MOVES, _PATIENCE = 8, 2
_LOCK = threading.Lock()


@contextmanager
def _without_logging_setup() -> Iterator[None]:
    """Keep pyswarms from setting logging up, as its import and each constructor would.

    It reads the file that the variable LOG_CFG names, or else creates report.log.
    """
    configure = logging.config.dictConfig
    logging.config.dictConfig = lambda config: None
    users_file = os.environ.pop("LOG_CFG", None)
    try:
        yield
    finally:
        logging.config.dictConfig = configure
        if users_file is not None:
            os.environ["LOG_CFG"] = users_file


@cache
def _backend() -> tuple[Any, Any, Any]:
    with _LOCK, _without_logging_setup():
        from pyswarms import backend
        from pyswarms.backend.topology import Star

        # The default boundary is periodic, and never lands on a bound.
        return backend, Star(), backend.BoundaryHandler(strategy="nearest")


def fly(trail: Trail, starts: Array, generator: np.random.Generator) -> Array:
    """The best point of a swarm that flies from `starts` until it stops gaining."""
    backend, topology, boundary = _backend()
    bounds = np.zeros(starts.shape[1]), np.ones(starts.shape[1])
    swarm = backend.Swarm(position=starts, velocity=generator.uniform(-0.25, 0.25, starts.shape))
    swarm.pbest_pos, swarm.pbest_cost, idle = starts.copy(), trail(starts), 0
    swarm.best_pos, swarm.best_cost = topology.compute_gbest(swarm)
    for _ in range(_MAX_MOVES):
        # pyswarms' own velocity update draws from the global generator.
        own, shared = _PULL * generator.random((2, *starts.shape))
        pull = own * (swarm.pbest_pos - swarm.position) + shared * (swarm.best_pos - swarm.position)
        swarm.velocity = _INERTIA * swarm.velocity + pull
        swarm.position = topology.compute_position(swarm, bounds, boundary)
        swarm.current_cost, before = trail(swarm.position), swarm.best_cost
        swarm.pbest_pos, swarm.pbest_cost = backend.compute_pbest(swarm)
        swarm.best_pos, swarm.best_cost = topology.compute_gbest(swarm)
        idle = idle + 1 if before - swarm.best_cost < 1e-3 else 0
        if idle == _PATIENCE:
            break
    return np.array(swarm.best_pos)
