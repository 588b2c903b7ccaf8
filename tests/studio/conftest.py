from contextlib import ExitStack

import pytest

from qvideo.studio.server import serving
from tests.studios import Client


@pytest.fixture
def studio(tmp_path):
    """Open one, which writes in tmp_path."""
    with ExitStack() as stack:

        def start(source, **options):
            return Client(stack.enter_context(serving(source, options, tmp_path, port=0)).address)

        yield start
