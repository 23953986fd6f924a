"""The outcomes of finished tasks, kept in a text file that only grows.

The first line is a JSON table that says what the file is. Every other line is a CRC-32 in hex, a
space, and a JSON table: either a run that has begun, or one outcome under its key. A line that
fails its check, as the last may after a kill, is passed over, and its task is done again.
"""

import json
import os
import time
import zlib
from pathlib import Path
from typing import IO, Any

from femopnorm.errors import InputError
from femopnorm.files import replacing
from femopnorm.tasks.plain import alike, decode, encode
from femopnorm.version import __version__

FORMAT = 1

_KIND = "femopnorm checkpoint"
_SYNC = 5.0  # seconds of work that a power cut may cost


class Checkpoint:
    """The file appears with the first outcome. It may hold several runs, made one after another."""

    def __init__(self, path: Path) -> None:
        self.path, self.resumed = path, False
        self._stored: dict[tuple[str, int], Any] = {}
        self._earlier: list[str] = []  # the runs in the file
        self._begun: list[str] = []
        self._waiting: list[str] = []  # runs begun, and not yet in the file
        self._file: IO[bytes] | None = None
        self._synced = time.monotonic()
        try:
            with path.open("rb") as file:
                self._read(file)
        except FileNotFoundError:
            pass
        except OSError as error:
            raise InputError(f"the checkpoint cannot be read: {error.strerror}", file=str(path)) from None

    def begin(self, identity: str) -> str:
        """Admit a run, and give its name. A new run may come only after all that the file holds."""
        run = f"{identity}.{sum(begun.startswith(identity) for begun in self._begun)}"
        if run not in self._earlier:
            if set(self._earlier) - set(self._begun):
                raise self._refusal(
                    "belongs to another study, to other settings, or to input files that have changed",
                    "Repeat the interrupted run as it was",
                )
            self._waiting.append(run)
        self._begun.append(run)
        return run

    def recall(self, key: str) -> list[Any]:
        """The stored outcomes of a set of tasks, up to the first that is missing."""
        outcomes: list[Any] = []
        while (place := (key, len(outcomes))) in self._stored:
            try:
                outcomes.append(decode(self._stored.pop(place)))
            except (TypeError, ValueError):
                break
        return outcomes

    def verify(self, stored: Any, fresh: Any) -> None:
        """A run's identity cannot see into a Python function, but a task done again can."""
        if not alike(stored, fresh):
            raise self._refusal(
                "belongs to another study: the model no longer gives the numbers stored there",
                "Restore the model",
            )

    def keep(self, key: str, index: int, outcome: Any) -> None:
        line = _line({"key": key, "index": index, "outcome": encode(outcome)})
        file = self._file or self._open()
        file.write(b"".join([*(_line({"run": run}) for run in self._waiting), line]))
        file.flush()
        self._waiting.clear()
        if time.monotonic() > self._synced + _SYNC:
            os.fsync(file.fileno())
            self._synced = time.monotonic()

    def close(self, remove: bool) -> None:
        written = self._file is not None
        if self._file:
            self._file.close()
        # A file that another run has put there in the meantime is not ours to remove.
        if remove and (written or self.resumed):
            self.path.unlink(missing_ok=True)

    def _open(self) -> IO[bytes]:
        if not self.resumed:
            self.path.parent.mkdir(parents=True, exist_ok=True)
            with replacing(self.path) as scratch:
                heading = {"kind": _KIND, "format": FORMAT, "version": __version__}
                scratch.write_bytes(json.dumps(heading).encode())
        self._file = self.path.open("ab")
        self._file.write(b"\n")  # ends the heading, or a torn line
        return self._file

    def _read(self, file: IO[bytes]) -> None:
        if not (first := file.readline(4096)):
            return
        heading = _parsed(first)
        if heading.get("kind") != _KIND:
            raise InputError(
                "this is not a checkpoint of femopnorm. Move it away, or keep the checkpoint elsewhere",
                file=str(self.path),
            )
        if (heading.get("format"), version := heading.get("version")) != (FORMAT, __version__):
            raise self._refusal(
                f"has format {heading.get('format')} and is from femopnorm {version}, whose numbers may "
                f"differ from those of this version, {__version__}",
                f"Finish the run with version {version}",
            )
        self.resumed = True
        for line in file:
            check, _, text = line.rstrip().partition(b" ")
            match _parsed(text) if check == b"%08x" % zlib.crc32(text) else None:
                case {"run": str(run)}:
                    self._earlier.append(run)
                case {"key": str(key), "index": int(index), "outcome": outcome}:
                    self._stored[key, index] = outcome

    def _refusal(self, cause: str, remedy: str) -> InputError:
        return InputError(
            f"this checkpoint {cause}. {remedy} to resume it; to start afresh, delete this file or "
            "write somewhere else",
            file=str(self.path),
        )


def _line(record: dict[str, Any]) -> bytes:
    text = json.dumps(record, separators=(",", ":"), allow_nan=False).encode()
    return b"%08x %s\n" % (zlib.crc32(text), text)


def _parsed(text: bytes) -> dict[str, Any]:
    try:
        record = json.loads(text)
    except (ValueError, RecursionError):
        return {}
    return record if isinstance(record, dict) else {}
