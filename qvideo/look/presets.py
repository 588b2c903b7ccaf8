"""Finding and reading preset files, and changing their values."""

from __future__ import annotations

import codecs
import os
import re
import tomllib
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from qvideo.errors import OptionError, suggest
from qvideo.files import StrPath
from qvideo.look.look import CHANNELS, Look
from qvideo.look.schedules import KINDS
from qvideo.look.setting import settings_of
from qvideo.look.tables import read_look
from qvideo.look.tracks import tracks_of
from qvideo.look.values import key_of, name_of
from qvideo.paths import input_path

DEFAULT_PRESET = "sine"
PAPER_PRESETS = ("linear", "linear-offset", "fixed-step", "sine", "log")
MAX_BYTES = 1 << 20


def shipped() -> dict[str, Path]:
    """The presets that come with qvideo: inside the package in a wheel, beside it in a checkout."""
    package = Path(__file__).parents[1]
    folder = package / "presets" if (package / "presets").is_dir() else package.parent / "presets"
    return {path.stem: path for path in sorted(folder.glob("[!.]*.toml"), key=lambda path: path.stem)}


def locate(preset: StrPath) -> tuple[str, Path]:
    """The name and the file of a preset that is given by either."""
    given, known = os.fspath(preset), shipped()
    if name_of(given) in known:
        return name_of(given), known[name_of(given)]
    for path in (input_path(given), input_path(f"{given}.toml")):
        if os.path.isfile(path):
            return path.stem, path
    if given.lower().endswith(".toml") or len(Path(given).parts) > 1:
        raise OptionError(f"{given}: there is no such preset file. Check the path, or see `qvideo presets`.")
    raise OptionError(f"unknown preset '{given}'. {suggest(name_of(given), known)}")


def load_look(preset: StrPath | None, changes: Mapping[str, Any] | None = None, unnamed: str = "") -> Look:
    """A preset with `changes` made by dotted key. None is the look that does nothing, called `unnamed`."""
    name, origin, table = unnamed, "--set", {}
    if preset is not None:
        name, path = locate(preset)
        origin = f"preset {name}" if path in shipped().values() else str(path)
        table = _parse(read_text(path), origin)
    look = read_look(table, name, origin)
    if not changes:
        return look
    # A change of schedule comes first, since it drops the keys that the new kind does not have.
    for key in sorted(changes, key=lambda key: not key_of(key).endswith("schedule")):
        _change(table, [key_of(part) for part in key.split(".")], _respell(changes[key], origin))
    return read_look(table, name, f"{origin} with --set" if preset else origin)


def parse_change(text: str) -> tuple[str, Any]:
    """`KEY=VALUE` from a command line, where quotes round a word and brackets round a list are optional."""
    key, equals, value = (part.strip() for part in text.partition("="))
    if not equals or not key:
        raise OptionError(f"--set {text}: must be KEY=VALUE, such as --set strength=0.5.")
    for spelling in (value, f"[{value}]"):
        try:
            return key, tomllib.loads(f"value = {spelling}")["value"]
        except (tomllib.TOMLDecodeError, RecursionError):
            continue
    words = [word.strip() for word in value.strip("[]").split(",")]
    if len(words) == len(CHANNELS) and key_of(key) != "description":
        return key, words
    return key, value


def read_text(path: Path) -> str:
    """A preset's text, however an editor encoded it."""
    try:
        with path.open("rb") as file:
            data = file.read(MAX_BYTES + 1)
    except OSError as error:
        raise OptionError(f"{path}: cannot be read ({error.strerror}). Check its permissions.") from error
    if len(data) > MAX_BYTES:
        raise OptionError(f"{path}: is over the 1 MiB limit of a preset. Check that it is the right file.")
    # Only comments and the description can hold more than ASCII, so a legacy code page changes no value.
    text = data.decode(_encoding_of(data), "replace").lstrip("\ufeff").replace("\N{NO-BREAK SPACE}", " ")
    return re.sub(r"\r+\n?", "\n", text)


def _encoding_of(data: bytes) -> str:
    if data.startswith((codecs.BOM_UTF32_LE, codecs.BOM_UTF32_BE)):
        return "utf-32"
    if data.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)):
        return "utf-16"
    if data.startswith(b"\0"):  # half of an ASCII letter in UTF-16
        return "utf-16-be"
    if data[1:].startswith(b"\0"):
        return "utf-16-le"
    return "utf-8"


def _parse(text: str, origin: str) -> dict[str, Any]:
    try:
        table: dict[str, Any] = _respell(tomllib.loads(text), origin)
    except OptionError:
        raise
    except (ValueError, RecursionError) as error:
        raise OptionError(
            f"{origin}: is not valid TOML: {error}. Words need straight quotes, and decimals a point; "
            "`qvideo presets sine` prints a file to start from."
        ) from None
    if not table:
        raise OptionError(f"{origin}: holds no values. `qvideo presets sine` prints a file to start from.")
    return table


def _respell(value: Any, origin: str) -> Any:
    if isinstance(value, list | tuple):
        return [_respell(item, origin) for item in value]
    if not isinstance(value, Mapping):
        return value
    table = {}
    for key, item in value.items():
        if key_of(key) in table:
            raise OptionError(f"{origin}: '{key}' is there twice, in two spellings. Keep one.")
        table[key_of(key)] = _respell(item, origin)
    return table


def _change(table: dict[str, Any], path: list[str], value: Any) -> None:
    for part in path[:-1]:
        inner = table.get(part, {})
        if not isinstance(inner, dict):
            inner = {"offset": inner} if part in (*CHANNELS, *tracks_of(Look)) else {}
        table[part] = inner
        table = inner
    old, new = (KINDS.get(name_of(str(kind))) for kind in (table.get("schedule"), value))
    if path[-1] == "schedule" and old and new:
        for key in settings_of(old).keys() - settings_of(new).keys():
            table.pop(key, None)
    table[path[-1]] = value
