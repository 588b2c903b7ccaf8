"""Writing frames to a finished file.

`target.py` chooses the encoding, and `extras.py` the sound, subtitles and tags that go with it. `writer.py`
encodes silent parts, and `mux.py` joins them all into the output.
"""
