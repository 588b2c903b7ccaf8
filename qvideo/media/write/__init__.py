"""From frames to a finished file: codecs, containers, encoding and the final mux."""
