"""The presets' thumbnails. All show one frame of the clip, each with its look at a typical moment."""

from __future__ import annotations

import copy
import threading

import numpy as np

from qvideo.effect.poses import ANGLE, TWIST, poses_of
from qvideo.effect.renderer import Renderer
from qvideo.look.tables import Table
from qvideo.media.frame import Frame
from qvideo.media.source import at_most
from qvideo.motion.tensor import wrap
from qvideo.options.declared import Options
from qvideo.previews.moments import spread_moments
from qvideo.studio.scene import Footage, Scene, image_of, jpeg_of
from qvideo.studio.throttle import Throttle

_SIDE = 176  # pixels
_ANY_BPM = 120  # a thumbnail shows one hit, which looks the same at any tempo
_AT_REST, _TYPICAL = 0.05, 0.3  # shares of a look's highest visibility


def at_steady_tempo(table: Table) -> Table:
    """Return a preset's table with a steady tempo, so that its thumbnail need not wait for the beats."""
    steady = {
        key: at_steady_tempo(value) if isinstance(value, dict) else value for key, value in table.items()
    }
    return steady | {"bpm": _ANY_BPM} if "bpm" in table else steady


class Thumbnails:
    def __init__(self, footage: Footage, throttle: Throttle) -> None:
        self._footage, self._throttle, source = footage, throttle, footage.clip.source
        self._source = at_most(source, max(source.picture.display_size), _SIDE)
        self._moments: dict[object, tuple[int, Renderer]] = {}  # keyed by look
        self._frames: dict[int, Frame] = {}  # the latest one
        self._lock = threading.Lock()

    def file(self, options: Options, index: int) -> bytes:
        with self._lock:
            if index not in self._frames:
                self._frames = {index: self._footage.frames.reach(index)(self._source)}
            with self._throttle.as_background():
                self._throttle.check()
                if options.look not in self._moments:
                    for name in self._footage.listener.missing(options.look):
                        self._footage.listener.analyse(name)
                    self._moments[options.look] = self._typical_moment(Scene(self._footage, options))
            moment, renderer = self._moments[options.look]
            return jpeg_of(image_of(renderer.draw(self._frames[index], moment, hurried=True), checks=False))

    def _typical_moment(self, scene: Scene) -> tuple[int, Renderer]:
        """Return an early frame at which the look shows colours or threads, and a renderer for it alone."""
        cues = scene.layer.plan_passage(0)
        (moment,) = spread_moments(self._footage.timing, cues, moments=1)
        gaps = np.diff(poses_of(cues[0].motion), axis=1)
        gaps[..., [ANGLE, TWIST]] = np.radians(wrap(gaps[..., [ANGLE, TWIST]]))
        # Cubing the weave favours its high amounts, which are the ones that show in a thumbnail.
        visibility = np.abs(gaps).sum(axis=(1, 2)) + cues[0].motion.extras.weave ** 3
        if visibility[moment] < _AT_REST * visibility.max():
            moment = int(np.abs(visibility - _TYPICAL * visibility.max()).argmin())
        renderer = Renderer.of(cues, self._source, None, sdr=True, find_fit=scene.layer.rough_fit)
        renderer = renderer.part(moment, moment + 1)
        return moment, copy.deepcopy(renderer)  # its views would keep the whole clip's plan in memory
