"""Print docs/reference/presets.md with its tables made anew from the declarations, for `make generated`."""

import json
import re
from pathlib import Path

from qvideo.look.look import Look, tracks_of
from qvideo.look.schedules import KINDS, Shaped
from qvideo.look.setting import settings_of, stored

COLUMNS = ["Key", "Default", "Range", "Unit", "Meaning"]
MARKED = re.compile(
    r"(?P<start><!-- Made by docs/make_presets.py: (?P<name>\w+) -->\n).*?(?=<!-- End -->)", re.DOTALL
)


def shown(value):
    if isinstance(value, list):
        return f"[{', '.join(map(shown, value))}]"
    if isinstance(value, str):
        return f"`{value}`" if value else ""
    return f"{value:g}" if isinstance(value, float) else json.dumps(value)


def row(key, setting):
    if not setting.defaults:
        default = "Required"
    elif len(setting.defaults) == 1:
        default = shown(stored(setting.default()))
    else:
        default = shown(stored(setting.defaults))
    return [f"`{key}`", default, setting.reader.range, setting.unit, setting.help]


def settings():
    return [COLUMNS, *(row(key, setting) for key, setting in settings_of(Look).items())]


def shared():
    rows = {key: row(key, setting) for key, setting in settings_of(Shaped).items()}
    rows["per"][COLUMNS.index("Default")] = "By schedule"
    return [COLUMNS, *rows.values()]


def kinds():
    rows = [
        [f"`{name}`", shown(settings_of(kind)["per"].default()), kind.shape] for name, kind in KINDS.items()
    ]
    return [["Schedule", "Default `per`", "Shape"], *rows]


def shapes():
    rows = [["Schedule", *COLUMNS]]
    for name, kind in KINDS.items():
        own = {key: setting for key, setting in settings_of(kind).items() if key not in settings_of(Shaped)}
        rows += [[f"`{name}`", *row(key, setting)] for key, setting in own.items()]
    return rows


def tracks():
    rows = [COLUMNS]
    for name, track in tracks_of(Look).items():
        rows.append([f"`[{name}]`", shown(track.rest), track.values.range, track.unit, track.help])
        rows += [row(f"{name}.{key}", setting) for key, setting in settings_of(track.kind).items()]
    return rows


TABLES = {make.__name__: make for make in (settings, shared, kinds, shapes, tracks)}


def table(marked):
    head, *rows = TABLES[marked["name"]]()
    lines = [f"| {' | '.join(cells)} |\n" for cells in (head, ["---"] * len(head), *rows)]
    return marked["start"] + "\n" + "".join(lines) + "\n"


print(MARKED.sub(table, (Path(__file__).parent / "reference/presets.md").read_text("utf-8")), end="")
