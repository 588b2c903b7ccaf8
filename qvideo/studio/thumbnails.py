"""Each preset on one frame of the clip, as the preset is at a moment that shows what it does."""

from __future__ import annotations

import copy
import threading
from dataclasses import replace

import numpy as np

from qvideo.effect.effect import Effect
from qvideo.effect.poses import ANGLE, TWIST
from qvideo.media.frame import Frame
from qvideo.motion.tensor import wrap
from qvideo.options.declared import Options
from qvideo.previews.moments import spread
from qvideo.studio.scene import Footage, Scene, small_file
from qvideo.studio.throttle import Throttle

_SIDE = 176  # pixels
_AT_REST, _TELLING = 0.05, 0.3  # shares of the furthest that a look's channels part


class Thumbnails:
    def __init__(self, footage: Footage, throttle: Throttle) -> None:
        self._footage, self._throttle, self._source = footage, throttle, footage.at_side(_SIDE)
        self._effects: dict[object, Effect] = {}  # by look, each of one frame
        self._frames: dict[int, Frame] = {}  # the latest one
        self._lock = threading.Lock()

    def file(self, options: Options, index: int) -> bytes:
        with self._lock:
            if index not in self._frames:
                self._frames = {index: self._footage.frames.reach(index)(self._source)}
            with self._throttle.aside():
                self._throttle.check()
                if options.look not in self._effects:
                    self._effects[options.look] = self._effect(Scene(self._footage, options))
            return small_file(self._effects[options.look].apply(self._frames[index], 0), checks=False)

    def _effect(self, scene: Scene) -> Effect:
        source = self._source
        effect = Effect.of(scene.look, scene.motion, source.picture, source.window, sdr=True)
        (moment,) = spread(self._footage.clip, scene.clock, [(scene.look, scene.motion)], moments=1)
        gaps = np.diff(effect.poses, axis=1)
        gaps[..., [ANGLE, TWIST]] = np.radians(wrap(gaps[..., [ANGLE, TWIST]]))
        parted = np.abs(gaps).sum(axis=(1, 2))
        if parted[moment] < _AT_REST * parted.max():
            moment = int(np.abs(parted - _TELLING * parted.max()).argmin())
        one = copy.deepcopy(effect.part(moment, moment + 1))  # a view would keep all the frames
        return replace(one, is_hurried=True)
