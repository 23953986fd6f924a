"""The runner that a command's options ask for."""

from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from femopnorm.cli.output import progress
from femopnorm.tasks import Runner


@contextmanager
def open_runner(workers: int | None, scheduler: str | None, out: Path | None = None) -> Iterator[Runner]:
    with progress() as meter:
        yield Runner(progress=meter)
