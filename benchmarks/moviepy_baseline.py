"""The preset fixed-step in MoviePy and Pillow: python moviepy_baseline.py IN OUT SPEED."""

import sys

import numpy as np
from moviepy import VideoFileClip
from PIL import Image

source, output, speed = sys.argv[1:]
clip = VideoFileClip(source, audio=False)


def turned(get_frame, seconds):
    n = round(seconds * clip.fps)
    channels = Image.fromarray(get_frame(seconds)).split()
    return np.dstack([c.rotate(n * (1 + 0.2 * k), Image.Resampling.BILINEAR) for k, c in enumerate(channels)])


clip.transform(turned).write_videofile(output, preset=speed, ffmpeg_params=["-crf", "18"], logger=None)
