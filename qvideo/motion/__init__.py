"""Turning a look into each frame's geometry: curves, the rotation tensor and its readout, but no pixels."""
