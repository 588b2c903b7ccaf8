"""Rewording messages for the page. Where the terminal's advice is a flag, the page has a control."""

from __future__ import annotations

import re

from qvideo.look.presets import DICTIONARY_ORIGIN
from qvideo.studio.draft import ORIGIN
from qvideo.studio.sent import without_their_folders

_ADD_A_SONG = "Click Open to add a song"
_CALM_IT = "Tick Calm, and render it again"
_REWORDINGS = {
    rf"^({ORIGIN}|{DICTIONARY_ORIGIN}): ": "",  # an error is shown beside its control
    r"Give (music|one) with --audio FILE": _ADD_A_SONG,
    r"Give a song with --audio FILE, or a tempo with --set bpm=N": f"{_ADD_A_SONG}, or set the Tempo",
    r"Give a tempo with --set bpm=120, or the beats' times with --beats FILE": "Type a number beside Tempo",
    r"add --set bpm=": "set the Tempo to ",
    r"Give --audio a file with sound": "Choose a file with sound",
    r"For a picture over its sound, give it as --audio": "Click Open to add it as the song",
    r"--repeat fills them": "Under Open, you can loop the clip to fill them",
    r"Use --flashes calm, .*? passes": _CALM_IT,
    r"--flashes calm-look calms .*? the rest": _CALM_IT,
    r" \(--start and --duration choose another\)| To keep that, give --set .*": "",
    r"(Add|Write a \.mov with) --codec \w+ to keep it": "Render it for an editor to keep it",
    r"Choose another name with -o": "Choose another name",
}


def for_page(message: str) -> str:
    for pattern, words in _REWORDINGS.items():
        message = re.sub(pattern, words, message)
    return without_their_folders(message)
