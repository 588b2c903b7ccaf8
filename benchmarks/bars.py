"""Scores qvideo's bars on 30-second clips of music whose bars are known.

    python benchmarks/bars.py FOLDER... [--soundfont FILE] [--keep FOLDER]

A folder holds sound files, each beside a .beats file of "time place" lines, or MIDI files.
Needs the `bench` extra, and for MIDI files a soundfont and the fluidsynth program.
docs/developers/bars.md names the music and gives the results.
"""

from __future__ import annotations

import argparse
import tempfile
from collections.abc import Iterator
from pathlib import Path

import mido
import mir_eval
import numpy as np
import soundfile
from beats import TOLERANCE, read_song, render
from timing import table

from qvideo.monitor import Monitor
from qvideo.motion.bars import places_in_bars
from qvideo.motion.beats import beats_in
from qvideo.motion.clock import Floats

CLIP = 30  # seconds
MIDI_SPAN = (15, 75)  # the seconds of a MIDI file that are scored, so that no clip opens its song
FEWEST_BARS = 4  # in a clip
SOUND_SUFFIXES = (".wav", ".flac", ".ogg", ".mp3", ".au")

# A sound file, its labels as rows of (time, place), and the time at which its first clip starts.
Labelled = tuple[Path, Floats, int]


def recordings(folder: Path) -> Iterator[Labelled]:
    for sound in sorted(folder.rglob("*")):
        if sound.suffix in SOUND_SUFFIXES and sound.with_suffix(".beats").exists():
            yield sound, np.loadtxt(sound.with_suffix(".beats"), ndmin=2), 0


def rendered(folder: Path, soundfont: Path, kept: Path) -> Iterator[Labelled]:
    """Yield the MIDI files that keep to their grid and to one time signature, which counts quarter notes."""
    for path in sorted(folder.rglob("*.mid")):
        if not (song := read_song(path, MIDI_SPAN[1])):
            continue
        file = mido.MidiFile(path, clip=True)
        signatures = {(one.numerator, one.denominator) for one in file if one.type == "time_signature"}
        (per_bar, unit), *others = signatures or {(4, 4)}
        if others or unit != 4:
            continue
        sound = kept / f"{soundfont.stem}-{folder.name}-{path.stem}-bars.wav"
        if not sound.exists():
            render(song, soundfont, sound)
        places = (song.first_beat + np.arange(len(song.beats))) % per_bar + 1
        yield sound, np.c_[song.beats, places], MIDI_SPAN[0]


def clips(sound: Path, labels: Floats, first: int, clip: Path) -> Iterator[Floats]:
    """Write each clip in turn to the file `clip`, and yield its labels."""
    wave, rate = soundfile.read(sound)
    for start in range(first, round(len(wave) / rate) - CLIP + 1, CLIP):
        inside = labels[(labels[:, 0] >= start) & (labels[:, 0] < start + CLIP)] - [start, 0]
        if np.count_nonzero(inside[:, 1] == 1) >= FEWEST_BARS:
            soundfile.write(clip, wave[start * rate : (start + CLIP) * rate], rate)
            yield inside


def score(clip: Path, labels: Floats) -> list[float]:
    """Return the F-measures of the beats, of every fourth beat, of the bars, and of bars from true beats."""

    def downbeats(beats: Floats) -> Floats:
        return beats[places_in_bars(clip, 0, 0.0, beats, Monitor()) == 1]

    true_beats, true_downbeats = labels[:, 0], labels[labels[:, 1] == 1, 0]
    given = mir_eval.beat.f_measure(true_downbeats, downbeats(true_beats), TOLERANCE)
    beats = beats_in(clip, 0, 0.0, Monitor())
    if beats is None:
        return [0, 0, 0, given]
    pairs = [(true_beats, beats), (true_downbeats, beats[::4]), (true_downbeats, downbeats(beats))]
    return [*(mir_eval.beat.f_measure(true, found, TOLERANCE) for true, found in pairs), given]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("folders", type=Path, nargs="+", help="each gets a row")
    parser.add_argument("--soundfont", type=Path, help="plays the folders' MIDI files")
    parser.add_argument("--keep", type=Path, help="a folder that keeps the rendered sound for the next run")
    arguments = parser.parse_args()
    rows = []
    with tempfile.TemporaryDirectory() as scratch:
        kept, clip = arguments.keep or Path(scratch), Path(scratch) / "clip.wav"
        kept.mkdir(parents=True, exist_ok=True)
        for folder in arguments.folders:
            songs = list(recordings(folder))
            if arguments.soundfont:
                songs += rendered(folder, arguments.soundfont, kept)
            scores = [score(clip, labels) for song in songs for labels in clips(*song, clip)]
            if not scores:
                parser.error(f"{folder} holds no labelled music. MIDI files need --soundfont.")
            rows.append([folder.name, str(len(scores)), *(f"{mean:.3f}" for mean in np.mean(scores, axis=0))])
    table(["Music", "Clips", "Beats", "Every fourth beat", "Bars", "Bars, given the true beats"], rows)


if __name__ == "__main__":
    main()
