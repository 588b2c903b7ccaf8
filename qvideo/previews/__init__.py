"""Stills and contact sheets. It is not called `preview`, since that would hide `qvideo.preview`."""
