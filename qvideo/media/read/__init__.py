"""Reading a file as upright RGB frames with their times, and as samples of sound.

Start at `opening.py`. It calls `probe.py` to describe the file and `scan.py` to find its frames, and gives a
`Clip`, which `decode.py` turns into frames.
"""
