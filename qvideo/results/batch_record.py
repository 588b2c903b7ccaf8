"""What a batch remembers in its output folder: which files it made, from what, and what failed."""

from __future__ import annotations

import json
import threading
from dataclasses import asdict, dataclass, field
from pathlib import Path

from qvideo.errors import InputError
from qvideo.files import content_fingerprint, hide, write_whole

STATE_FILE = ".qvideo-batch.json"
REPORTS = ("report.html", "report.csv")  # that a batch leaves beside it
FORMAT_VERSION = 1


@dataclass(frozen=True)
class Failure:
    """One clip that could not be rendered with one preset."""

    source: str
    preset: str
    cause: str


@dataclass
class Record:
    """One output: whose it is, and the recipe behind each content that the batch wrote under its name."""

    source: str  # relative to the output folder where it can be, so that the two can move together
    ending: str  # of its name: the preset and the kind of file
    made: dict[str, str] = field(default_factory=dict)  # content mark → recipe


class State:
    """The state file of one output folder. Safe to change from several threads."""

    def __init__(self, folder: Path) -> None:
        self.folder = folder
        self.outputs: dict[str, Record] = {}
        self.failures: list[Failure] = []
        self.clips: dict[str, str] = {}  # recipe → content mark of its source; the first release kept none
        self._lock = threading.Lock()
        path = folder / STATE_FILE
        if not path.is_file():
            return
        try:
            stored = json.loads(path.read_bytes())
            if stored["format_version"] > FORMAT_VERSION:
                raise InputError(f"{path}: was written by a newer qvideo. Upgrade qvideo.")
            self.outputs = {name: Record(**record) for name, record in stored["outputs"].items()}
            self.failures = [Failure(**failure) for failure in stored["failures"]]
            self.clips = dict(stored.get("clips", {}))
        except InputError:
            raise
        except (OSError, ValueError, KeyError, TypeError, AttributeError, RecursionError) as error:
            raise InputError(
                f"{path}: the batch's record cannot be read ({error}). "
                "Delete it, and run the batch again with --overwrite."
            ) from error

    def recipe_of(self, name: str) -> str | None:
        """The recipe of the file that is now called `name`; None if it is missing or not the batch's own."""
        record, path = self.outputs.get(name), self.folder / name
        return record.made.get(content_fingerprint(path)) if record and path.is_file() else None

    def claim(self, name: str, record: Record) -> None:
        """Note a file just before it takes its name. The file that it replaces stays known as ours too,
        so a kill between the two steps leaves nothing that looks foreign."""
        with self._lock:
            if (earlier := self.recipe_of(name)) is not None:
                record.made.setdefault(content_fingerprint(self.folder / name), earlier)
            self.outputs[name] = record
            self._save()

    def fill_in(self, name: str, recipe: str) -> None:
        """Give a recipe to a file that was recorded without one. It is stored with the next change."""
        with self._lock:
            self.outputs[name].made[content_fingerprint(self.folder / name)] = recipe

    def set_failures(self, failures: list[Failure]) -> None:
        with self._lock:
            self.failures = failures
            self._save()

    def _save(self) -> None:
        recipes = {recipe for record in self.outputs.values() for recipe in record.made.values()}
        stored = {
            "format_version": FORMAT_VERSION,
            "outputs": {name: vars(record) for name, record in self.outputs.items()},
            "failures": [asdict(failure) for failure in self.failures],
            "clips": {recipe: mark for recipe, mark in self.clips.items() if recipe in recipes},
        }
        write_whole(self.folder / STATE_FILE, json.dumps(stored).encode())
        hide(self.folder / STATE_FILE)


def failures_in(folder: Path) -> list[Failure]:
    """What failed in the latest batch that wrote to `folder`."""
    return State(folder).failures
