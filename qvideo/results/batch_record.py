"""The hidden file in which a batch records which outputs it made, from what, and what failed.

A recipe is a hash of everything that a render depends on: see render/recipe.py.
"""

from __future__ import annotations

import json
import threading
from dataclasses import asdict, dataclass, field
from pathlib import Path

from qvideo.errors import InputError
from qvideo.files import content_fingerprint, hide, write_whole

RECORD_FILE = ".qvideo-batch.json"
REPORTS = ("report.html", "report.csv")  # a batch writes these into its output folder
FORMAT_VERSION = 1


@dataclass(frozen=True)
class Failure:
    """One clip that could not be rendered with one preset."""

    source: str
    preset: str
    cause: str


@dataclass
class OutputEntry:
    """The record's entry for one output name. Its fields' names are keys of the stored file."""

    source: str  # relative to the output folder if possible, so that the two can be moved together
    ending: str  # the end of the output's name: the preset and the extension
    made: dict[str, str] = field(default_factory=dict)  # fingerprint of a file with this name → its recipe


class BatchRecord:
    """The batch record of one output folder. Several threads may change it at once."""

    def __init__(self, folder: Path) -> None:
        self.folder = folder
        self.outputs: dict[str, OutputEntry] = {}
        self.failures: list[Failure] = []
        self.clips: dict[str, str] = {}  # recipe → fingerprint of its source; the first release kept none
        self._lock = threading.Lock()
        path = folder / RECORD_FILE
        if not path.is_file():
            return
        try:
            stored = json.loads(path.read_bytes())
            if stored["format_version"] > FORMAT_VERSION:
                raise InputError(f"{path}: was written by a newer qvideo. Upgrade qvideo.")
            self.outputs = {name: OutputEntry(**entry) for name, entry in stored["outputs"].items()}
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
        """Return the recipe of the file now called `name`. None if it is missing or not the batch's own."""
        entry, path = self.outputs.get(name), self.folder / name
        return entry.made.get(content_fingerprint(path)) if entry and path.is_file() else None

    def claim(self, name: str, entry: OutputEntry) -> None:
        """Record a finished file just before it is renamed to `name`.

        The file that it replaces stays in the record too, so a kill between the two steps leaves no file that
        the batch does not recognise.
        """
        with self._lock:
            if (earlier := self.recipe_of(name)) is not None:
                entry.made.setdefault(content_fingerprint(self.folder / name), earlier)
            self.outputs[name] = entry
            self._save()

    def set_recipe(self, name: str, recipe: str) -> None:
        """Set the recipe of a file that was recorded without one. It is saved with the next change."""
        with self._lock:
            self.outputs[name].made[content_fingerprint(self.folder / name)] = recipe

    def set_failures(self, failures: list[Failure]) -> None:
        with self._lock:
            self.failures = failures
            self._save()

    def _save(self) -> None:
        recipes = {recipe for entry in self.outputs.values() for recipe in entry.made.values()}
        stored = {
            "format_version": FORMAT_VERSION,
            "outputs": {name: vars(entry) for name, entry in self.outputs.items()},
            "failures": [asdict(failure) for failure in self.failures],
            "clips": {recipe: fingerprint for recipe, fingerprint in self.clips.items() if recipe in recipes},
        }
        write_whole(self.folder / RECORD_FILE, json.dumps(stored).encode())
        hide(self.folder / RECORD_FILE)


def failures_in(folder: Path) -> list[Failure]:
    """Return the failures of the latest batch that wrote to `folder`."""
    return BatchRecord(folder).failures
