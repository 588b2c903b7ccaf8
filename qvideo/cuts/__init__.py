"""Finding the cuts in a clip. Start at `shots.py`; docs/reference/shots.md gives the method."""
