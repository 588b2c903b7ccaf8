"""Stills and contact sheets. The package is not called `preview`, since that would hide `qvideo.preview`."""
