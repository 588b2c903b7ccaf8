import gc
import os
from contextlib import ExitStack
from itertools import count

import pytest

# Before NumPy loads. Its idle threads then sleep, and do not spin on the cores of the other tests.
os.environ.setdefault("OPENBLAS_THREAD_TIMEOUT", "4")

import qvideo
from qvideo.batch.pool import Pool
from qvideo.kernel import native
from qvideo.studio.server import serving
from tests import clips
from tests.browser import PROGRAM, Browser
from tests.studios import Client

os.environ["PYTHONPATH"] = os.pathsep.join(filter(None, [str(clips.ROOT), os.environ.get("PYTHONPATH")]))


def pytest_collection_finish():
    gc.freeze()  # the modules and the tests stay to the end, so no search for garbage need walk them


@pytest.fixture(params=native.LEVELS)
def each_kernel(request, monkeypatch):
    if native.LEVELS.index(request.param) > native.LEVELS.index(native.level):
        pytest.skip("this kernel is not built for this machine")
    monkeypatch.setattr(native, "level", request.param)


@pytest.fixture
def render(tmp_path):
    """Render to a fresh name; lossless unless a suffix is given."""
    numbers = count()

    def run(source, suffix=None, **options):
        codec = {} if suffix else {"codec": "ffv1"}
        return qvideo.rotate(source, tmp_path / f"out{next(numbers)}{suffix or '.mkv'}", **codec | options)

    return run


@pytest.fixture
def studio(tmp_path):
    """Open a studio, which writes in tmp_path."""
    with ExitStack() as stack:

        def start(source, **options):
            return Client(stack.enter_context(serving(source, options, tmp_path, port=0)).address)

        yield start


class _LastingPool(Pool):
    def close(self):
        """Its workers stay for the next batch."""


@pytest.fixture(scope="module")
def lasting_pool():
    pool = _LastingPool()
    yield pool
    Pool.close(pool)


@pytest.fixture
def same_workers(lasting_pool, monkeypatch):
    """A module's batches share their worker processes, which are slow to start.

    These keep the current folder and the environment that they began with.
    """
    monkeypatch.setattr("qvideo.batch.run.Pool", lambda: lasting_pool)


@pytest.fixture
def lossless(tmp_path):
    """A lossless RGB clip and its frames."""
    frames = clips.texture(6)
    return clips.write(tmp_path / "in.mkv", frames), frames.astype(int)


@pytest.fixture(scope="module")
def browser(tmp_path_factory):
    if not PROGRAM or os.name == "nt":
        pytest.skip("needs Chromium on PATH, on Linux or macOS")
    with Browser(tmp_path_factory.mktemp("profile")) as browser:
        yield browser
