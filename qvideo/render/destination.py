"""Where an output goes: refusing to harm what is there, and giving it its name once it is whole."""

from __future__ import annotations

import os
from collections.abc import Iterable
from dataclasses import dataclass
from pathlib import Path

from qvideo.errors import OutputError
from qvideo.files import identity
from qvideo.media.sequences import numbered, split_pattern


def metrics_path(output: Path) -> Path:
    return output.with_name(f"{output.name}.metrics.json")


@dataclass(frozen=True)
class Destination:
    path: Path
    overwrite: bool
    inputs: tuple[Path, ...] = ()
    sequence: bool = False  # whether the name may stand for numbered images

    @property
    def _pattern(self) -> tuple[str, int, str]:
        return split_pattern(self.path.name) or (f"{self.path.stem}_", 5, self.path.suffix)

    def _images(self) -> Iterable[Path]:
        return numbered(self.path.parent, *self._pattern).values() if self.sequence else ()

    def check(self) -> None:
        taken = [path for path in (self.path, *self._images()) if os.path.lexists(path)]
        inputs = set(map(identity, self.inputs)) - {None}
        for path in [*taken, metrics_path(self.path)]:
            if identity(path) in inputs:
                raise OutputError(f"{path}: is an input, and is never replaced. Choose another name with -o.")
            if os.path.isdir(path):
                raise OutputError(f"{path}: is a folder. Choose another name with -o.")
        if taken and not self.overwrite:
            raise OutputError(
                f"{taken[0]}: already exists. Add --overwrite to replace it, or name another with -o."
            )

    def publish(self, made: list[Path]) -> None:
        """Move the finished file into place; or the images, numbered from 1, in place of any earlier run."""
        self.check()
        if not self.sequence or (len(made) == 1 and not split_pattern(self.path.name)):
            os.replace(made[0], self.path)
            return
        before, digits, after = self._pattern
        names = [self.path.with_name(f"{before}{n:0{digits}d}{after}") for n in range(1, len(made) + 1)]
        stale = set(self._images()) - set(names)
        for image, name in zip(made, names, strict=True):
            os.replace(image, name)
        for path in stale:
            path.unlink()
