"""Refusing a plan that cannot fit in memory, before any of it is made.

In a container, the system kills a process that takes too much, and leaves no chance to explain. The figures
here count only the arrays that every plan must hold, so that no job which would fit is refused.
"""

from __future__ import annotations

from collections.abc import Sequence

from qvideo import machine
from qvideo.errors import TooLargeError
from qvideo.look.look import Look

# Bytes for each frame of a cue.
POLAR_BYTES = 512  # while QT-Polar splits its tensor: C, the transform of C, U and H
_POSE_BYTES = 264  # afterwards: its motion and its poses
_SHUTTER_BYTES = 384  # and with a shutter, the steps between its poses

_SMALL_PLAN = 30_000_000  # bytes: for a smaller plan, asking the system would only slow the start


def least_bytes(cues: Sequence[tuple[Look, int]], reserved: int) -> int:
    """Return the least memory for these looks, each in so many frames.

    `reserved` bytes are needed later, while the finished plan is still held.
    """
    kept = sum(frames * (_POSE_BYTES + (_SHUTTER_BYTES if look.shutter else 0)) for look, frames in cues)
    longest = max((frames for _, frames in cues), default=0)
    return max(longest * POLAR_BYTES, kept + reserved)


def refuse_too_large(name: object, frames: int, needed: int, advice: str) -> None:
    """Raise TooLargeError if the `needed` bytes cannot be had. `advice` says how to ask for fewer frames."""
    if needed > _SMALL_PLAN and needed > (left := machine.obtainable_memory()):
        raise TooLargeError(
            f"{name}: {frames:,} frames need at least {needed / 1e6:,.0f} MB more memory, and only "
            f"{left / 1e6:,.0f} MB are left. {advice}, or give qvideo more memory."
        )
