"""From a preset to per-frame geometry: schedules, the rotation tensor and its readout. No pixels."""
