"""Following a subject through a clip. Start at `follow.py`; docs/developers/tracking.md gives the method."""
