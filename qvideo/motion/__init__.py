"""From a look to per-frame geometry: curves, the rotation tensor and its readout. No pixels."""
