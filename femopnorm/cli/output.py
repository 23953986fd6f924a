"""Answers go to standard output; progress and warnings to standard error."""

import json
import sys
import time
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from typing import Any

import typer

from femopnorm.tables import duration
from femopnorm.tasks import Progress

_QUIET = 1.5  # seconds before the first word of progress
_LONG = 20.0  # work that will take longer than this is announced at once


def show(text: str, data: Any, as_json: bool, warnings: Iterable[str] = ()) -> None:
    for warning in warnings:
        typer.echo(f"warning: {warning}", err=True)
    typer.echo(json.dumps(data, indent=2, allow_nan=False) if as_json else text)


@contextmanager
def progress() -> Iterator[Progress]:
    """One line that is rewritten on a terminal, and a new line every few seconds in a log."""
    meter = _Meter(sys.stderr.isatty())
    try:
        yield meter
    finally:
        meter.clear()


class _Meter:
    def __init__(self, terminal: bool) -> None:
        self._terminal, self._width = terminal, 0
        self._due = time.monotonic() + _QUIET
        self._label, self._since, self._announced = "", 0.0, False

    def __call__(self, label: str, done: int, total: int | None) -> None:
        if not label:
            return
        now = time.monotonic()
        if label != self._label or not done:
            self._label, self._since, self._announced = label, now, False
        text = f"{label}: {done:,}" if done else label
        if done and total:
            left = (now - self._since) / done * (total - done)
            text += f" of {total:,}, about {duration(left)} to go"
            if left > _LONG and not self._announced:
                self._due, self._announced = now, True
        if now >= self._due:
            self._due = now + (0.2 if self._terminal else 5.0)
            typer.echo(f"\r{text:{self._width}}" if self._terminal else text, err=True, nl=not self._terminal)
            self._width = len(text)

    def clear(self) -> None:
        if self._terminal and self._width:
            typer.echo(f"\r{'':{self._width}}\r", err=True, nl=False)
