"""Turn the red, green and blue channels of a clip by separate, changing angles.

The names in `__all__`, and those of `qvideo.algebra`, are the public interface. Each is loaded on first
use, so `qvideo --help` and `qvideo.algebra` start without any video library.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from qvideo._version import __version__
from qvideo.errors import (
    ClusterError,
    DamagedError,
    FlashError,
    InputError,
    OptionError,
    OutputError,
    QVideoError,
    TooLargeError,
)

if TYPE_CHECKING:
    from qvideo.batch.jobs import Job
    from qvideo.batch.run import run_batch
    from qvideo.look.presets import preset_names
    from qvideo.metrics.measure import measure
    from qvideo.previews.sheet import preview
    from qvideo.render.rotate import rotate
    from qvideo.report.write import write_report
    from qvideo.results.result import Result
    from qvideo.tensors.apply import apply
    from qvideo.tensors.files import load, save

_MODULE_OF = {
    "Job": "batch.jobs",
    "Result": "results.result",
    "apply": "tensors.apply",
    "load": "tensors.files",
    "measure": "metrics.measure",
    "preset_names": "look.presets",
    "preview": "previews.sheet",
    "rotate": "render.rotate",
    "run_batch": "batch.run",
    "save": "tensors.files",
    "write_report": "report.write",
}

__all__ = [
    "ClusterError",
    "DamagedError",
    "FlashError",
    "InputError",
    "Job",
    "OptionError",
    "OutputError",
    "QVideoError",
    "Result",
    "TooLargeError",
    "__version__",
    "apply",
    "load",
    "measure",
    "preset_names",
    "preview",
    "rotate",
    "run_batch",
    "save",
    "write_report",
]


def __getattr__(name: str) -> Any:
    if name == "algebra":
        return import_module("qvideo.algebra")
    if name not in _MODULE_OF:
        raise AttributeError(f"module 'qvideo' has no attribute '{name}'")
    return getattr(import_module(f"qvideo.{_MODULE_OF[name]}"), name)


def __dir__() -> list[str]:
    return [*__all__, "algebra"]
