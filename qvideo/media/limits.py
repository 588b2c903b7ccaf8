"""The largest picture and the longest clip. `--help` loads this, so it imports nothing."""

MAX_SIDE = 16_384
MAX_FRAMES = 8_000_000  # 37 hours at 60 frames a second, and a tensor file of about 1 GB
