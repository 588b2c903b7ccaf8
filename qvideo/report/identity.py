"""How a report says what it is, in HTML and in JSON."""

from __future__ import annotations

REPORT_FORMAT = "qvideo-report"
REPORT_VERSION = 1
