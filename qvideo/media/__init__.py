"""Reading and writing video and sound. This is the only part of qvideo that knows FFmpeg.

The modules at this level hold the types and helpers that `read` and `write` share.
"""
