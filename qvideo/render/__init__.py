"""Joins motion and media: the warp, the metrics and the one path that every render takes."""
