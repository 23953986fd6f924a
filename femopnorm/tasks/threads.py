"""Threads, for array work that releases the interpreter's lock."""

import os
from concurrent.futures import ThreadPoolExecutor


def thread_pool() -> ThreadPoolExecutor:
    """A few threads at most: each holds its own temporary arrays."""
    return ThreadPoolExecutor(min(4, os.cpu_count() or 1))
