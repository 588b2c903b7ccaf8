"""Reading and writing video and sound. The only part of qvideo that knows FFmpeg."""
