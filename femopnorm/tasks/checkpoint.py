"""The outcomes of finished tasks, kept in a text file that only grows.

The first line is a JSON table that says what the file is. Every other line is a CRC-32 in hex, a
space, and a JSON table: either a run that has begun, or one outcome under its key. A line that
fails its check, as the last may after a kill, is passed over, and its task is done again.

A file that another version wrote serves for as long as tasks done again agree with it. After that
it is kept under another name, and a new file takes its place.
"""

import itertools
import json
import os
import time
import zlib
from collections.abc import Callable
from pathlib import Path
from typing import IO, Any

from femopnorm.errors import InputError
from femopnorm.tasks.codec import alike, decode, encode
from femopnorm.text.files import replacing
from femopnorm.version import __version__

FORMAT = 1

_KIND = "femopnorm checkpoint"
_SYNC = 5.0  # seconds of work that a power cut may cost


class Checkpoint:
    """The file appears with the first outcome. It may hold several runs, made one after another."""

    def __init__(self, path: Path) -> None:
        self.path, self.resumed = path, False
        self.notes: list[str] = []  # what the user should hear of the present run
        self._version = __version__  # that wrote the file
        self._verified = False
        self._stored: dict[tuple[str, int], Any] = {}
        self._latest = ("", 0)  # the last of them, which a resumed run reaches before it does new work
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
        self.notes, self._verified = [], False
        run = f"{identity}.{sum(begun.startswith(identity) for begun in self._begun)}"
        if run not in self._earlier and set(self._earlier) - set(self._begun):
            if self._version == __version__:
                raise self._refusal(
                    "belongs to another study, to other settings, or to input files that have changed",
                    "Repeat the interrupted run as it was",
                )
            self._set_aside("cannot be matched with this study and these settings")
        if run not in self._earlier:
            self._waiting.append(run)
        self._begun.append(run)
        return run

    def recall(self, key: str, redo: Callable[[int], Any]) -> list[Any]:
        """The stored outcomes of a set of tasks, up to the first that is missing.

        `redo` does the task at an index again. A run's identity cannot see into a Python function,
        nor into another version's algorithms, but such a task can.
        """
        outcomes = self._decoded(key)
        if not outcomes:
            return []
        if self._version != __version__:
            sample = sorted({0, len(outcomes) // 2, len(outcomes) - 1})
            if all(alike(outcomes[index], redo(index)) for index in sample):
                return outcomes
            self._set_aside("holds numbers that this version no longer gives")
            return []
        if not self._verified and not alike(outcomes[0], redo(0)):
            raise self._refusal(
                "belongs to another study: the model no longer gives the numbers stored there",
                "Restore the model",
            )
        self._verified = True
        return outcomes

    def keep(self, key: str, index: int, outcome: Any) -> None:
        if self._version != __version__ and self._latest in self._stored:
            self._set_aside("holds tasks that this version no longer asks for")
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

    def _decoded(self, key: str) -> list[Any]:
        outcomes: list[Any] = []
        while (place := (key, len(outcomes))) in self._stored:
            try:
                outcomes.append(decode(self._stored.pop(place)))
            except (TypeError, ValueError):
                break
        return outcomes

    def _set_aside(self, cause: str) -> None:
        """Keep another version's file under a name that is free, and go on with an empty one."""
        self.close(remove=False)
        endings = itertools.chain([""], (f"-{count}" for count in itertools.count(2)))
        paths = (self.path.with_stem(f"{self.path.stem}-old{ending}") for ending in endings)
        kept = self.path.rename(next(path for path in paths if not path.exists()))
        self.notes.append(
            f"The checkpoint from femopnorm {self._version} {cause}, so the run started afresh. "
            f"The old file is kept as {kept}."
        )
        self.resumed, self._version, self._file = False, __version__, None
        self._stored, self._earlier, self._waiting = {}, [], list(self._begun)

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
        self._version = str(heading.get("version"))
        if heading.get("format") != FORMAT:
            raise self._refusal(
                f"has format {heading.get('format')}, which femopnorm {__version__} does not know",
                f"Finish the run with version {self._version}",
            )
        self.resumed = True
        for line in file:
            check, _, text = line.rstrip().partition(b" ")
            match _parsed(text) if check == b"%08x" % zlib.crc32(text) else None:
                case {"run": str(run)}:
                    self._earlier.append(run)
                case {"key": str(key), "index": int(index), "outcome": outcome}:
                    self._stored[key, index], self._latest = outcome, (key, index)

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
