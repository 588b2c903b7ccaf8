"""Scores qvideo's beats and librosa's against the exact beats of rendered MIDI music.

    python benchmarks/beats.py SOUNDFONT FOLDER... [--keep FOLDER]

Needs the `bench` extra and the fluidsynth program.
docs/developers/looks.md names the music and gives the results.
"""

from __future__ import annotations

import argparse
import subprocess
import tempfile
from collections.abc import Callable
from dataclasses import dataclass, replace
from pathlib import Path

import librosa
import mido
import mir_eval
import numpy as np
from timing import table

from qvideo.monitor import Monitor
from qvideo.motion.beats import beats_in
from qvideo.motion.clock import Floats

SECONDS = 60  # of each song, from its start
TOLERANCE = 0.07  # seconds
FEWEST_BEATS = 16
LEAST_ON_GRID = 0.5  # of the notes; a file with fewer was played freely, and its quarter notes are no beats
GRID_STEPS, GRID_SLACK = (4, 3), 0.04  # in a quarter note, and of one
TICKS_A_SECOND = 2000
ALL_NOTES_OFF, SUSTAIN, CHANNELS = 123, 64, 16

# The speed of playing at each of the song's own seconds.
PACES: dict[str, Callable[[Floats], Floats]] = {
    "as written": np.ones_like,
    "swaying 8%": lambda seconds: 1 + 0.08 * np.sin(2 * np.pi * seconds / 30),
    "rising 35%": lambda seconds: 0.85 + 0.3 * seconds / SECONDS,
}


@dataclass(frozen=True)
class Song:
    messages: list[mido.Message]
    seconds: Floats  # of each message
    beats: Floats  # the quarter notes, from the first note to the last
    first_beat: int  # the quarter notes before the first of `beats`


def read_song(path: Path, length: float = SECONDS) -> Song | None:
    """None for a file that is unreadable, very short, or not played to its own grid."""
    try:
        file = mido.MidiFile(path, clip=True)
        timed = list(file)
    except (OSError, EOFError, ValueError, mido.KeySignatureError):
        return None
    seconds = np.cumsum([message.time for message in timed])
    quarters = np.cumsum([message.time for message in file.merged_track]) / file.ticks_per_beat
    played = [i for i, message in enumerate(timed) if not message.is_meta and seconds[i] < length]
    notes = quarters[[i for i in played if timed[i].type == "note_on" and timed[i].velocity]]
    if not len(notes):
        return None
    off_grid = np.min([np.abs(notes - np.round(notes * steps) / steps) for steps in GRID_STEPS], axis=0)
    beats = np.arange(np.ceil(notes[0] - GRID_SLACK), notes[-1] + GRID_SLACK)
    if len(beats) < FEWEST_BEATS or np.mean(off_grid < GRID_SLACK) < LEAST_ON_GRID:
        return None
    return Song(
        [timed[i] for i in played], seconds[played], np.interp(beats, quarters, seconds), int(beats[0])
    )


def paced(song: Song, pace: Callable[[Floats], Floats]) -> Song:
    written, step = np.linspace(0, song.seconds[-1] + 1, 100_000, retstep=True)
    heard = np.r_[0, np.cumsum(step / pace(written[:-1]))]
    seconds, beats = np.interp(song.seconds, written, heard), np.interp(song.beats, written, heard)
    return replace(song, seconds=seconds, beats=beats)


def render(song: Song, soundfont: Path, sound: Path) -> None:
    ticks = np.diff(np.round(song.seconds * TICKS_A_SECOND), prepend=0)
    track = mido.MidiTrack(one.copy(time=int(tick)) for one, tick in zip(song.messages, ticks, strict=True))
    for control in (SUSTAIN, ALL_NOTES_OFF):
        track += [mido.Message("control_change", channel=c, control=control) for c in range(CHANNELS)]
    with tempfile.TemporaryDirectory() as folder:
        score = Path(folder) / "song.mid"
        mido.MidiFile(ticks_per_beat=TICKS_A_SECOND // 2, tracks=[track]).save(score)  # at MIDI's 120 BPM
        flags = ["-niq", "-g", "0.3", "-r", "44100", "-o", "synth.dynamic-sample-loading=1"]
        subprocess.run(["fluidsynth", *flags, "-F", sound, soundfont, score], check=True, capture_output=True)


def by_librosa(sound: Path) -> list[Floats]:
    """With its defaults, and with a tempo for each frame, which is its way to follow a changing one."""
    wave, rate = librosa.load(sound)
    onsets = librosa.onset.onset_strength(y=wave, sr=rate, aggregate=np.median)  # as beat_track makes them
    tempos = librosa.feature.tempo(y=wave, sr=rate, aggregate=None, std_bpm=4)
    return [
        librosa.beat.beat_track(onset_envelope=onsets, sr=rate, bpm=bpm, units="time")[1]
        for bpm in (None, tempos)
    ]


def compare(folder: Path, soundfont: Path, kept: Path) -> None:
    paths = sorted(path for path in folder.rglob("*") if path.suffix.lower() == ".mid")
    songs = {path.stem: song for path in paths if (song := read_song(path))}
    print(f"{folder}: {len(songs)} of {len(paths)} files\n")
    if not songs:
        return
    rows = []
    for label, pace in PACES.items():
        scores, refused = [], 0
        for name, written in songs.items():
            song = paced(written, pace)
            sound = kept / f"{soundfont.stem}-{folder.name}-{name}-{label.split()[0]}.wav"
            if not sound.exists():
                render(song, soundfont, sound)
            ours = beats_in(sound, 0, 0.0, Monitor())
            if ours is None:
                ours, refused = np.array([]), refused + 1
            found = [ours, *by_librosa(sound)]
            scores.append([mir_eval.beat.f_measure(song.beats, beats, TOLERANCE) for beats in found])
        rows.append([label, *(f"{mean:.3f}" for mean in np.mean(scores, axis=0)), str(refused)])
    table(["Tempo", "qvideo", "librosa", "librosa, changing tempo", "No beat found by qvideo"], rows)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("soundfont", type=Path)
    parser.add_argument("folders", type=Path, nargs="+", help="of MIDI files; each gets a table")
    parser.add_argument("--keep", type=Path, help="a folder that keeps the rendered sound for the next run")
    arguments = parser.parse_args()
    with tempfile.TemporaryDirectory() as scratch:
        kept = arguments.keep or Path(scratch)
        kept.mkdir(parents=True, exist_ok=True)
        for folder in arguments.folders:
            compare(folder, arguments.soundfont, kept)


if __name__ == "__main__":
    main()
