"""The one door through which all independent tasks go."""

from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from typing import TypeVar

Item = TypeVar("Item")
Outcome = TypeVar("Outcome")

# Called with what is being done, how many tasks are finished, and how many there are if that is known.
Progress = Callable[[str, int, int | None], None]


class Runner:
    """Runs tasks and reports progress.

    A task is a pure function of its item, random numbers included, so its outcome does not
    depend on where or when it runs.
    """

    def __init__(self, progress: Progress | None = None) -> None:
        self._progress = progress

    def report(self, label: str, done: int = 0, total: int | None = None) -> None:
        if self._progress:
            self._progress(label, done, total)

    @contextmanager
    def running(self, identity: str) -> Iterator[None]:
        """One run. `identity` names all that its numbers depend on."""
        yield

    def map(
        self,
        label: str,
        task: Callable[[Item], Outcome],
        items: Sequence[Item],
        *,
        heavy: bool = True,
        open_ended: bool = False,
    ) -> Iterator[Outcome]:
        """The outcomes in the order of the items.

        `heavy` tasks are worth sending to a worker and keeping in a checkpoint.
        An `open_ended` caller stops reading once it has enough.
        """
        total = None if open_ended else len(items)
        self.report(label, 0, total)
        for done, item in enumerate(items, 1):
            outcome = task(item)
            self.report(label, done, total)
            yield outcome
