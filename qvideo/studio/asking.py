"""The errors with which the studio asks the artist, before it replaces or drops anything."""

from __future__ import annotations

from qvideo.errors import QVideoError


class NeedsConsent(QVideoError):
    """A question for the artist. If they agree, the page sends the same request again as `confirmed`."""
