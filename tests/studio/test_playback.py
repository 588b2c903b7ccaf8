"""Which frames are played, and how large. The clock is made up, so nothing here is timed."""

from types import SimpleNamespace

import numpy as np
import pytest

from qvideo.studio.frame_cache import AverageTime
from qvideo.studio.playback import Pacer, SizeChooser
from tests import clips, studios


class Machine:
    """A decoder with a keyframe each second, and the time that its work takes."""

    def __init__(self, fps, decoding):
        self.clip, self.frames, self.seconds = self, self, np.arange(3 * fps + 1) / fps
        self.fps, self.decoding, self.next = fps, decoding, 0

    def __len__(self):
        return len(self.seconds) - 1

    def seconds_to(self, index):
        key = index - index % self.fps
        return (index + 1 - (self.next if key <= self.next <= index else key)) * self.decoding


def play(fps, decoding, drawing):
    """Ten seconds. Returns each frame's time, and how long before that it was ready."""
    machine, now, frames = Machine(fps, decoding), -0.15, []
    pacer = Pacer(SimpleNamespace(clip=machine, frames=machine), first=0)
    while (due := pacer.time_of(place := pacer.next_place(now, drawing))) < 10:
        index = place % len(machine)
        now, machine.next = now + machine.seconds_to(index) + drawing, index + 1
        frames.append((due, due - now))
        now = max(now, due - 0.22)  # the page asks no further ahead
    return np.transpose(frames)


@pytest.mark.parametrize(("fps", "shown"), [(24, 24), (30, 30), (50, 25), (60, 30)])
def test_a_quick_machine_shows_evenly_and_goes_round(fps, shown):
    times, _ = play(fps, decoding=0.005, drawing=0.01)
    assert times == pytest.approx(np.arange(10 * shown) / shown)


@pytest.mark.parametrize(("decoding", "drawing"), [(0.005, 0.2), (0.08, 0.01), (0.06, 0.3)])
def test_a_slow_one_leaves_frames_out_and_is_never_late(decoding, drawing):
    times, spare = play(30, decoding, drawing)
    assert len(times) < 150 and spare.min() >= 0 and 0 < np.diff(times).min() <= np.diff(times).max() < 1.1


def test_one_stall_does_not_make_a_decoder_count_as_slow():
    cost = AverageTime(0.005, remembered=30)
    for seconds in [0.005] * 60 + [0.3]:
        cost.add(seconds)
    assert cost.seconds < 1 / 60
    for _ in range(60):
        cost.add(0.08)
    assert cost.seconds == pytest.approx(0.08, rel=0.15)


def test_a_heavy_look_gets_a_smaller_picture_and_a_light_one_gets_it_back():
    sizer = SizeChooser()

    def settled(seconds_at_960, wanted):
        for _ in range(100):
            side = sizer.side(wanted)
            sizer.add(side, wanted, seconds_at_960 * (side / 960) ** 2)
        return sizer.side(wanted)

    assert [settled(0.15, 960), settled(9, 960), settled(0.01, 960), settled(0.01, 1920)] == [
        540,
        300,
        960,
        1280,
    ]


def test_a_played_frame_is_the_paused_one_and_comes_with_its_time(studio, tmp_path):
    client = studio(clips.write(tmp_path / "in.mkv", clips.texture(5, blur=6)), preset="fixed-step")
    for place in range(3, 8):
        facts, data = client.fetch("playing", run="one", first=3, now=-5, side=64)
        assert facts.pop("guides") == client.guides(place % 5)
        assert facts == {"frame": place % 5, "place": place, "time": pytest.approx(place / 25)}
        errors = [abs(studios.pixels(data) - client.picture(frame)).mean() for frame in range(5)]
        assert np.argmin(errors) == place % 5 and min(errors) < 6
