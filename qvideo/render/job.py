"""One render, from a clip to its finished files. The CLI, the library, batches and clusters all come here."""

from __future__ import annotations

import json
import os
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import av

from qvideo._version import __version__
from qvideo.errors import OutputError, QVideoError, TooLargeError, cannot_write
from qvideo.media.decode import Mispredicted
from qvideo.media.formats import CODECS, container_of
from qvideo.media.mux import assemble
from qvideo.media.sequences import clip_name, find_sequence
from qvideo.media.source import Source
from qvideo.render.clip import Clip, with_clip
from qvideo.render.destination import Destination, metrics_path
from qvideo.render.document import metrics_document
from qvideo.render.options import Options
from qvideo.render.plan import plan_render
from qvideo.render.recipe import recipe
from qvideo.render.segment import Executor
from qvideo.render.workspace import workspace
from qvideo.watch import Watch

_DRAFT_SIDE = 640


@dataclass(frozen=True)
class Result:
    """A finished render."""

    output: Path
    metrics: dict[str, Any]  # the document in `metrics_file`

    @property
    def metrics_file(self) -> Path:
        return metrics_path(self.output)

    @property
    def notices(self) -> list[str]:
        """What could not be kept as it was, a sentence each."""
        return list(self.metrics["notices"])


def name_ending(options: Options) -> str:
    """What follows the clip's name in its output's."""
    return f"_{options.look.name}{'_draft' * options.draft}{CODECS[options.codec or 'h264'].suffix}"


def default_name(source: Path, options: Options) -> str:
    return clip_name(source) + name_ending(options)


@contextmanager
def writing(output: Path) -> Iterator[None]:
    """Turn what goes wrong while an output is made into one line that names it."""
    try:
        yield
    except QVideoError:
        raise
    except MemoryError as error:
        raise TooLargeError(f"{output}: memory ran out. Close other programs, or try --draft.") from error
    except OSError as error:
        raise cannot_write(output, error) from error
    except av.FFmpegError as error:
        raise OutputError(f"{output}: the encoder failed ({error.strerror}). Try another --codec.") from error


def render(
    path: Path,
    output: Path,
    options: Options,
    execute: Executor,
    watch: Watch,
    *,
    overwrite: bool,
    label: str | None = None,
    before_publishing: Callable[[Path], None] | None = None,
) -> Result:
    """`label` names the source in the metrics file. `before_publishing` gets the file before it is named."""
    settings = options.settings()
    container = container_of(output, options.codec, options.crf)
    inputs = (path, *find_sequence(path).values(), *options.files)
    destination = Destination(output, overwrite, inputs, sequence=container.muxer == "image2")

    def make(clip: Clip) -> Result:
        with workspace(output) as space:
            plan = plan_render(clip, container, space.folder)
            tools = f"{__version__} {av.__version__} {output.suffix} {clip.timeline.verified}"
            space.start(f"{recipe(clip.source.files, options)} {tools}")
            sidecar = space.folder / "metrics" / metrics_path(output).name
            sidecar.parent.mkdir()
            sidecar.touch()  # finds a name that is too long before the work, and not after it

            waiting = [segment for segment in plan.segments if not segment.finished()]
            watch.begin(len(clip), len(clip) - sum(map(len, waiting)))
            try:
                execute(waiting, watch)
            except Mispredicted:
                space.start("")  # what is finished followed a wrong timeline
                raise

            made = assemble(plan.parts, plan.target, plan.extras, watch)
            document = metrics_document(plan, settings, label or path.name, output.name)
            sidecar.write_text(json.dumps(document, allow_nan=False) + "\n")
            if before_publishing:
                before_publishing(made[0])
            destination.publish(made)
            os.replace(sidecar, metrics_path(output))
        return Result(output, document)

    def adapt(source: Source) -> Source:
        destination.check()
        longest = max(source.picture.width, source.picture.height)
        return source.scaled(_DRAFT_SIDE / longest, 2) if options.draft and longest > _DRAFT_SIDE else source

    with writing(output):
        return with_clip(path, options, watch, make, adapt)
