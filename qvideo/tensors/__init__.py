"""Whole clips as quaternion tensors: `load` and `save`."""
