"""Finding presets, upgrading those of an earlier format, and reading one into a look."""

from __future__ import annotations

import os
from collections.abc import Iterable, Mapping
from dataclasses import replace
from pathlib import Path
from typing import Any, cast

from qvideo.errors import OptionError, suggest
from qvideo.files import StrPath
from qvideo.look.changes import make_changes, normalise_keys
from qvideo.look.look import CHANNELS, FADES, FORMAT_VERSION, Look
from qvideo.look.schedules import Pulse
from qvideo.look.setting import settings_of
from qvideo.look.tables import TEMPO_KEYS, Table, is_pulse, read_look, version_of
from qvideo.look.text import find_toml, parse_toml, read_text
from qvideo.look.values import WrongValue, name_of
from qvideo.paths import as_path, shipped_folder

_FIRST_VERSION = 1  # also the version of a file that states none

Preset = StrPath | Mapping[str, Any]  # a name, a file, or what a file would hold

_BRIEF_FADE = 0.25  # seconds

DEFAULT_PRESET = "sine"
PAPER_PRESETS = ("linear", "linear-offset", "fixed-step", "sine", "log")
DICTIONARY_ORIGIN = "the preset's dictionary"  # its name in messages

_EVERY_PRESET = "all"
_DICTIONARY_NAME = "custom"


def _upgrade(table: Table, origin: str) -> Table:
    """Convert a preset of any format to the current one, with the same meaning."""
    try:
        version = version_of(table, unstated=_FIRST_VERSION)
    except WrongValue as error:
        raise OptionError(f"{origin}: {error}") from None
    if version <= _FIRST_VERSION:
        table = _with_own_tempos(table)
    return table | {"format_version": FORMAT_VERSION}


def _with_own_tempos(table: Table) -> Table:
    """Spell out format 1's rule: a track's pulse has the default tempo and first beat, not the channels'."""
    if not is_pulse(table):
        return table
    defaults = {key: settings_of(Pulse)[key].default() for key in TEMPO_KEYS}
    own = {key: default for key, default in defaults.items() if table.get(key, default) != default}
    return table | {
        key: own | track for key, track in table.items() if key not in CHANNELS and is_pulse(track)
    }


def shipped() -> dict[str, Path]:
    """Return the file of each preset that comes with qvideo, by name."""
    files = shipped_folder("presets").glob("[!.]*.toml")
    return {path.stem: path for path in sorted(files, key=lambda path: path.stem)}


def preset_names() -> list[str]:
    """Return the names of the presets that come with qvideo."""
    return list(shipped())


def means_all(preset: Preset) -> bool:
    """Return whether this is the word for every shipped preset. A file of that name comes first."""
    is_the_word = isinstance(preset, str) and name_of(preset) == _EVERY_PRESET
    return is_the_word and not any(os.path.isfile(f"{preset}{suffix}") for suffix in ("", ".toml"))


def named_presets(presets: Preset | Iterable[Preset] | None) -> list[Preset]:
    """Return one preset or several as a list."""
    if presets is None:
        return []
    is_one = isinstance(presets, str | os.PathLike | Mapping) or not isinstance(presets, Iterable)
    return cast(list[Preset], [presets] if is_one else list(cast(Iterable[Preset], presets)))


def expand_all(presets: list[Preset]) -> list[Preset]:
    """Replace the word `all` with the names of the shipped presets."""
    return [one for preset in presets for one in (preset_names() if means_all(preset) else [preset])]


def locate(preset: StrPath, folder: Path = Path()) -> tuple[str, Path]:
    """Return the name and the file of a preset that is given by either. A file counts from `folder`."""
    given, known = os.fspath(preset), shipped()
    if name_of(given) in known:
        return name_of(given), known[name_of(given)]
    file = given if folder == Path() else str(folder / as_path(given))
    if path := find_toml(file, "preset file"):
        return path.stem.removesuffix(".toml"), path
    if given.lower().endswith(".toml") or len(Path(given).parts) > 1:
        raise OptionError(f"{file}: there is no such preset file. Check the path, or see `qvideo presets`.")
    if means_all(given):
        raise OptionError(
            f"--preset {given} is for `qvideo preview` and `qvideo batch`. Here, name one preset."
        )
    raise OptionError(f"unknown preset '{given}'. {suggest(name_of(given), known)}")


def load_look(
    preset: Preset | None,
    changes: Mapping[str, Any] | None = None,
    unnamed: str = "",
    *,
    for_spans: bool = False,
    changed_by: str = "--set",
) -> Look:
    """Read a preset and make `changes` to it. None is the look that does nothing, called `unnamed`.

    A look `for_spans` of `--between` gets a brief fade in place of each one that it does not give.
    `changed_by` names the changes in messages.
    """
    name, origin, table = table_of(preset, unnamed)
    look = read_look(table, name, origin)
    if changes:
        table = dict(table)
        make_changes(table, changes, origin)
        look = read_look(table, name, changed_by if preset is None else f"{origin} with {changed_by}")
    if not for_spans:
        return look
    fades: dict[str, Any] = {key: _BRIEF_FADE for key in FADES if key not in table}
    return replace(look, brief_fades=frozenset(fades), **fades)


def table_of(preset: Preset | None, unnamed: str) -> tuple[str, str, Table]:
    """Return a preset's name, its name in messages, and its values in the current format."""
    if preset is None:
        return unnamed, "--set", {}
    if isinstance(preset, Mapping):
        origin = DICTIONARY_ORIGIN
        table = normalise_keys(preset, origin)
        return _DICTIONARY_NAME, origin, _upgrade(table, origin) if "format_version" in table else table
    name, path = locate(preset)
    origin = f"preset {name}" if path in shipped().values() else str(path)
    table = normalise_keys(parse_toml(read_text(path), origin), origin)
    if "cue" in table:
        raise OptionError(f"{origin}: is a cue sheet, and not a preset. Give it to --cues.")
    if not table:
        raise OptionError(f"{origin}: holds no values. `qvideo presets sine` prints a file to start from.")
    return name, origin, _upgrade(table, origin)
