"""`--flashes calm`: finding the mildest changes to the cues with which a clip's proxy passes the flash check.

Only cues that show during a flash are tried. They are calmed from the lowest to the top one, each on the
picture of those beneath it, so a cue that adds no flashes stays as it is. With `calm-look`, the proxy may go
on flashing where its source does.
"""

from __future__ import annotations

from bisect import bisect_left
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import replace
from itertools import chain
from pathlib import Path

from qvideo.errors import OptionError
from qvideo.look.cues import Cue
from qvideo.metrics.flashes.finder import MOST_AREA
from qvideo.metrics.flashes.spans import FlashSpan, added_flashes
from qvideo.monitor import Monitor
from qvideo.motion.planning import PlannedCue, Planner
from qvideo.options.declared import Options
from qvideo.render.flashes import cues_during
from qvideo.render.plan import Plan
from qvideo.render.proxy import proxy_of
from qvideo.render.trials import Trials

Shares = dict[str, float]  # for some settings of a look, the share of each one's value that is kept

_STEPS = (0.9, 0.8, 0.7, 0.6, 0.5, 0.45, 0.4, 0.35, 0.3, 0.25, 0.2, 0.15, 0.12, 0.1, 0.07, 0.05, 0.03, 0.01)
_FURTHER_STEPS = (0.8, 0.6, 0.35, 0.1)  # tried if the proxy passes but the full-size frames do not
# The share of an area that may flash on the proxy: the first of these that the source itself stays under.
# A little under the rules' quarter leaves room for the proxy's error, and for what compression changes.
_MOST_AREAS = (0.24, 0.3)
_AREAS = [hundredths / 100 for hundredths in range(1, 32)]  # tried in turn, to measure a flash's area


@contextmanager
def calming_of(plan: Plan, options: Options, folder: Path, monitor: Monitor) -> Iterator[Calming]:
    with proxy_of(plan, folder, monitor) as proxy:
        yield Calming(Trials(proxy, plan, monitor), plan, options)


class Calming:
    """The changes that calm a render's cues. It starts with the mildest that pass on the proxy."""

    def __init__(self, trials: Trials, plan: Plan, options: Options) -> None:
        self._trials, self._options = trials, options
        mildest = _mildest_changes(trials, plan, options)
        self._mildest = mildest or {}
        self._shares = dict(self._mildest)  # by the cue's index
        self._further_steps = iter(() if mildest is None else _FURTHER_STEPS)

    @property
    def options(self) -> Options:
        cues = enumerate(self._options.cue_list)
        return self._options.with_cues(_changed(cue, self._shares.get(index, {})) for index, cue in cues)

    def go_further(self, rendered: Plan, flashes: Sequence[FlashSpan]) -> bool:
        """Calm the cues of flashes that the full-size frames still have. Return False if no step is left."""
        if not (step := next(self._further_steps, None)):
            return False
        windows = [window for flash in flashes for window in _windows_in(flash, rendered)]
        for cue in chain.from_iterable(self._likeliest_causes(rendered, window) for window in windows):
            found = self._mildest.get(cue.index, {})
            # A tensor has no pace or strength, and a loop keeps its whole turns at any.
            key = "mix" if self._options.tensor or cue.look.loop else next(iter(found), "strength")
            self._shares[cue.index] = found | {key: found.get(key, 1) * step}
        return True

    def _likeliest_causes(self, rendered: Plan, flash: FlashSpan) -> list[PlannedCue]:
        """Return the cues that add most to a flash: leaving one out shrinks it most on the proxy."""
        shown = cues_during(rendered.cues, rendered.parts.seconds, [flash])
        if len(shown) < 2:
            return shown
        blocks = self._trials.blocks_during(flash)

        def area_without(left_out: PlannedCue) -> int:
            others = [cue for cue in shown if cue is not left_out]
            return bisect_left(
                _AREAS, x=True, key=lambda area: self._trials.passes(others, blocks, area, None)
            )

        areas = list(map(area_without, shown))
        return [cue for cue, area in zip(shown, areas, strict=True) if area == min(areas)]


def _windows_in(flash: FlashSpan, plan: Plan) -> list[FlashSpan]:
    """Return the seconds of a flash that may have different causes: its first, and where a span begins."""
    start, end = flash
    joins = {begin for cue in plan.cues for begin, _ in cue.seconds(plan.parts.seconds)}
    return [(one, min(one + 1, end)) for one in (start, *(one for one in joins if start < one < end - 1))]


def _changed(cue: Cue, shares: Shares) -> Cue:
    return replace(cue, look=cue.look.scaled(shares))


def _mildest_changes(trials: Trials, plan: Plan, options: Options) -> dict[int, Shares] | None:
    """Return the change of each cue that needs one, by its index. Return None if no change can help."""
    blocks, planner = trials.blocks, Planner(options, plan.timing)
    if options.flashes == "calm-look":
        area = _MOST_AREAS[0]
        allowed = trials.flashes([], blocks, area)
    elif area := next((area for area in _MOST_AREAS if trials.passes([], blocks, area, None)), 0):
        allowed = None
    else:
        return None
    flashes = added_flashes(allowed, trials.flashes(plan.cues, blocks, MOST_AREA))
    suspects = {cue.index for cue in cues_during(plan.cues, plan.parts.seconds, flashes)}
    changes, cues = {}, list(plan.cues)
    for place, planned in enumerate(plan.cues):
        if planned.index in suspects:
            search = _Search(options.cue_list[planned.index], cues[: place + 1], trials, planner, area)
            if shares := search.mildest():
                changes[planned.index], cues[place] = shares, search.planned(shares)
    return None if flashes and not changes else changes


class _Search:
    """The search for one cue's change. It checks only the seconds in which that cue shows."""

    def __init__(
        self, cue: Cue, stack: list[PlannedCue], trials: Trials, planner: Planner, area: float
    ) -> None:
        """`stack` holds the plans of the cues beneath `cue`, and last its own plan."""
        self._cue, self._trials, self._planner, self._area = cue, trials, planner, area
        *beneath, self._unchanged = stack
        self._blocks = trials.blocks_with(self._unchanged)
        self._beneath = trials.cues_in(self._blocks, beneath)
        self._allowed = trials.flashes(self._beneath, self._blocks, area)

    def planned(self, shares: Shares) -> PlannedCue:
        cue = _changed(self._cue, shares)
        curves = self._planner.curves(cue)
        return self._planner.plan(cue.look, curves, self._unchanged.index) if curves else self._unchanged

    def mildest(self) -> Shares:
        """Return the mildest change that passes. It is empty if the cue needs none, or if none helps.

        That is a slower or a weaker look, whichever keeps more. Blending with the source is the last resort.
        """
        if self._passes(self._unchanged, MOST_AREA):
            return {}
        pace = self._first_passing("pace", _STEPS)
        milder = [step for step in _STEPS if step > pace.get("pace", 0)]
        return self._first_passing("strength", milder) or pace or self._first_passing("mix", _STEPS)

    def _first_passing(self, key: str, steps: Sequence[float]) -> Shares:
        place = bisect_left(steps, x=True, key=lambda step: self._passes_with({key: step}))
        return {key: steps[place]} if place < len(steps) else {}

    def _passes_with(self, shares: Shares) -> bool:
        try:
            planned = self.planned(shares)
        except OptionError:  # at another pace, a zoom can leave its range
            return False
        return self._passes(planned, self._area)

    def _passes(self, cue: PlannedCue, area: float) -> bool:
        return self._trials.passes([*self._beneath, cue], self._blocks, area, self._allowed)
