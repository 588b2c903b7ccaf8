"""Small generated clips, and readers that share no code with qvideo: the FFmpeg program does the decoding."""

import hashlib
import re
import subprocess
import sys
from fractions import Fraction
from pathlib import Path

import imageio_ffmpeg
import numpy as np
from scipy import ndimage

ROOT = Path(__file__).parents[1]
SAMPLE = ROOT / "samples" / "sample.mp4"
QVIDEO = [sys.executable, "-m", "qvideo"]
STILL = {"angles": (0, 0, 0)}
H264 = "-c:v libx264 -preset veryfast -crf 12 -pix_fmt yuv420p"

# Starting FFmpeg is most of the cost of a small clip, and many tests make and read the same ones.
_MADE, _READ = {}, {}
_MOST_KEPT_BYTES = 1_000_000  # of one clip, or of its frames


def ffmpeg(*arguments, data=None, check=True):
    """A text is split at spaces; a path, or a list's items, stay whole."""
    words = [imageio_ffmpeg.get_ffmpeg_exe(), "-hide_banner", "-y"]
    for item in arguments:
        words += (
            item.split() if isinstance(item, str) else item if isinstance(item, list) else [f"file:{item}"]
        )
    done = subprocess.run(words, input=data or b"", capture_output=True)
    assert not (check and done.returncode), done.stderr.decode(errors="replace")
    return done


def _make(path, *arguments, data=b""):
    """`arguments` name no file, so the same ones give the same clip."""
    key = repr(arguments), hashlib.sha1(data).digest(), path.suffix
    if key in _MADE:
        path.write_bytes(_MADE[key])
        return path
    ffmpeg(*arguments, path, data=data)
    if path.is_file() and path.stat().st_size <= _MOST_KEPT_BYTES:  # numbered images are no one file
        _MADE[key] = path.read_bytes()
    return path


def _decode(before, path, after, *, check=True):
    """What FFmpeg says of these bytes. The text may name another file that has them."""
    if not path.is_file():  # numbered images
        return ffmpeg(before, "-i", path, after, check=check)
    key = before, hashlib.sha1(path.read_bytes()).digest(), path.suffix, after
    done = _READ.get(key) or ffmpeg(before, "-i", path, after, check=check)
    if len(done.stdout) <= _MOST_KEPT_BYTES:
        _READ[key] = done
    return done


def cli(*arguments, **options):
    command = [*QVIDEO, *map(str, arguments)]
    return subprocess.run(command, capture_output=True, text=True, timeout=120, **options)


def texture(frames=4, height=48, width=64, channels=3, seed=0, blur=2.0):
    """Smooth, and different in every frame and channel."""
    noise = np.random.default_rng(seed).normal(size=(frames, height, width, channels))
    smooth = ndimage.gaussian_filter(noise, (0, blur, blur, 0))
    return np.clip(128 + 35 * smooth / (smooth.std() or 1), 0, 255).round().astype(np.uint8)


def write(path, frames, options="-c:v ffv1 -pix_fmt bgr0", rate=25):
    _, height, width, channels = frames.shape
    layout = {(3, 1): "rgb24", (4, 1): "rgba", (3, 2): "rgb48le", (4, 2): "rgba64le"}[
        channels, frames.itemsize
    ]
    source = f"-f rawvideo -pix_fmt {layout} -s {width}x{height} -r {rate} -i -"
    return _make(path, source, "-sws_flags accurate_rnd+full_chroma_int", options, data=frames.tobytes())


def moving(path, options=H264, seconds=2, size="96x64", rate=25, sound=""):
    """FFmpeg's test pattern, in which no two frames are alike."""
    tone = f"-f lavfi -i sine=440:d={seconds}" if sound else ""
    return _make(path, f"-f lavfi -i testsrc2=s={size}:r={rate}:d={seconds}", tone, options, sound)


def flash_and_click(path, options, seconds=3, at=1.2, delay=0):
    """White for one frame, and a burst of sound, at the same moment. `delay` starts the picture late."""
    flash = f"color=black:s=64x48:r=25:d={seconds - delay},drawbox=c=white:t=fill"
    flash += f":enable='lt(abs(t-{at - delay}),0.01)',setpts=PTS+{delay}/TB"
    click = f"aevalsrc='0.9*sin(6000*t)*between(t,{at},{at + 0.03})':s=48000:d={seconds}"
    return _make(path, f"-f lavfi -i {flash} -f lavfi -i {click} -copyts -fps_mode passthrough", options)


def describe(path):
    return _decode("", path, "", check=False).stderr.decode(errors="replace")


def streams(path, kind):
    return re.findall(rf"Stream #.*?: {kind}: (.*)", describe(path))


def read(path, layout="rgb24", filters="", before=""):
    """frames × height × width × channels, upright, as FFmpeg shows them."""
    planar = {"rgb24": "gbrp", "rgba": "gbrap", "rgb48le": "gbrp16le", "rgba64le": "gbrap16le"}[layout]
    chain = (
        f"{filters + ',' if filters else ''}scale=flags=neighbor+accurate_rnd+full_chroma_int,format={planar}"
    )
    done = _decode(
        before, path, f"-map 0:v:0 -fps_mode passthrough -vf {chain} -pix_fmt {layout} -f rawvideo -"
    )
    width, height = map(
        int, re.findall(r"Video: rawvideo.*?, (\d+)x(\d+)", done.stderr.decode(errors="replace"))[-1]
    )
    values = np.frombuffer(done.stdout, np.uint16 if layout.endswith("le") else np.uint8)
    return values.reshape(-1, height, width, 4 if layout.startswith("rgba") else 3).astype(int)


def times(path):
    """Each decoded frame's time on a player's clock."""
    options = "-map 0:v:0 -fps_mode passthrough -enc_time_base 1/1000000 -f framecrc -"
    done = _decode("-copyts", path, options)
    text = done.stdout.decode()
    unit = Fraction(re.search(r"#tb 0: (\S+)", text)[1])
    return np.array(
        [float(int(row.split(",")[2]) * unit) for row in text.splitlines() if row[0] != "#"]
    ) - _start_in(done.stderr.decode(errors="replace"))


def start(path):
    return _start_in(describe(path))


def _start_in(description):
    found = re.search(r"start: (\S+),", description)
    return max(float(found[1]), 0) if found else 0


def duration(path):
    hours, minutes, seconds = re.search(r"Duration: (\d+):(\d+):([\d.]+)", describe(path)).groups()
    return int(hours) * 3600 + int(minutes) * 60 + float(seconds)


def sound(path, track=0):
    """Mono samples at 48 kHz on a player's clock."""
    place = f"asetpts=PTS-{start(path)}/TB,aresample=48000:async=1:min_hard_comp=0.003:first_pts=0"
    done = _decode("-copyts", path, f"-map 0:a:{track} -af {place} -ac 1 -f f32le -")
    return np.frombuffer(done.stdout, np.float32)


def flash_time(path):
    return times(path)[read(path).mean(axis=(1, 2, 3)).argmax()]


def click_time(path, track=0):
    loudness = np.abs(sound(path, track))
    assert loudness.max() > 0.3
    return np.argmax(loudness > 0.3) / 48000


def turned(plane, degrees, mode="grid-constant", order=1):
    """SciPy's rotation: counter-clockwise as displayed, about the middle of the pixel grid."""
    return ndimage.rotate(plane.astype(float), degrees, reshape=False, order=order, mode=mode)


def rotated(frames, angles, **how):
    angles = np.broadcast_to(angles, (len(frames), 3))
    return np.array(
        [
            np.dstack([turned(f[..., c], a[c], **how) for c in range(3)])
            for f, a in zip(frames, angles, strict=True)
        ]
    )


def definition_metrics(frames):
    tc = 1 - np.abs(np.diff(frames @ [0.299, 0.587, 0.114], axis=0)).mean(axis=(1, 2)) / 255
    return tc, 1 / (1 + frames.std(axis=(1, 2)).mean(axis=1) / 255)


def names(folder):
    """Everything in a folder, hidden files too."""
    return sorted(path.name for path in folder.iterdir())
