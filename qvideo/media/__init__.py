"""Video and sound: the types that `read` and `write` share. The only part of qvideo that knows FFmpeg."""
