"""Finding the cuts in a clip. Start at `shots.py`; docs/developers/finding-shots.md has the method."""
