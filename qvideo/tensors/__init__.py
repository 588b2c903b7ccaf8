"""Whole clips in memory, as quaternion tensors or arrays: `load`, `apply` and `save`."""
