"""A file of beat times: one a line, as `qvideo beats` prints them and Audacity exports its labels."""

from __future__ import annotations

import re
from pathlib import Path

from qvideo.errors import OptionError
from qvideo.look.text import quoted_line, read_text
from qvideo.look.values import Seconds, WrongValue

_ADVICE = "Each line begins with a time, such as 12.5; `qvideo beats song.mp3 > beats.txt` writes them."
# An empty line, Audacity's line of a label's frequencies, or a comment, which a spreadsheet's #N/A is not.
_NO_BEAT = re.compile(r"\s*($|\\|#(?![A-Z]+[/!?]))")


def read_beats(path: Path) -> list[float]:
    """Read the beats' times, in the order of the file. A label that is a region counts by its start."""
    beats = []
    for number, line in enumerate(read_text(path, "a file of beats").split("\n"), start=1):
        if _NO_BEAT.match(line):
            continue
        try:
            beats.append(Seconds().read(line.split()[0].strip('"')))
        except WrongValue:
            raise OptionError(f"{path}: line {number}, {quoted_line(line)}, is no time. {_ADVICE}") from None
    if not beats:
        raise OptionError(f"{path}: holds no beats. {_ADVICE}")
    return beats
