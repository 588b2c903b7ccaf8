"""Profiles and image files, built from their specifications where FFmpeg and Pillow cannot write them."""

import struct

import numpy as np

from tests.clips import ffmpeg

D50 = (0.9642, 1, 0.8249)
# The red, green and blue that each profile states, adapted to D50.
DISPLAY_P3 = [(0.51512, 0.24120, -0.00105), (0.29198, 0.69225, 0.04189), (0.15710, 0.06657, 0.78407)]
ADOBE_RGB = [(0.60974, 0.31111, 0.01947), (0.20528, 0.62567, 0.06087), (0.14919, 0.06322, 0.74457)]


def fixed(*numbers):
    return b"".join(struct.pack(">i", round(number * 65536)) for number in numbers)


def profile(kind, space, connection, tags):
    tags = {b"wtpt": b"XYZ \0\0\0\0" + fixed(*D50), **tags}
    table, data = struct.pack(">I", len(tags)), b""
    for name, value in tags.items():
        table += name + struct.pack(">II", 132 + 12 * len(tags) + len(data), len(value))
        data += value + bytes(-len(value) % 4)
    header = (
        bytes(4) + b"\2\x10\0\0" + kind + space + connection + bytes(12) + b"acsp" + bytes(28) + fixed(*D50)
    )
    return struct.pack(">I", 128 + len(table + data)) + header.ljust(124, b"\0") + table + data


def curve(gamma):
    return b"curv" + struct.pack(">IIH", 0, 1, round(gamma * 256))


def rgb_profile(colours, gamma=2.2):
    tags = {}
    for letter, colour in zip((b"r", b"g", b"b"), colours, strict=True):
        tags |= {letter + b"XYZ": b"XYZ \0\0\0\0" + fixed(*colour), letter + b"TRC": curve(gamma)}
    return profile(b"mntr", b"RGB ", b"XYZ ", tags)


def grey_profile(gamma):
    return profile(b"mntr", b"GRAY", b"XYZ ", {b"kTRC": curve(gamma)})


def cmyk_profile():
    """Dull inks, which are far from the plain sum."""
    c, m, y, k = np.meshgrid(*[[0, 1]] * 4, indexing="ij")
    lab = [
        255 * (1 - 0.4 * c) * (1 - 0.5 * m) * (1 - 0.1 * y) * (1 - 0.85 * k),
        128 + 60 * m - 35 * c,
        128 + 80 * y - 45 * c,
    ]
    ramp = bytes(range(256))
    table = b"mft1" + bytes(4) + bytes([4, 3, 2, 0]) + fixed(*np.eye(3).ravel())
    table += ramp * 4 + np.stack(lab, -1).astype(np.uint8).tobytes() + ramp * 3
    return profile(b"prtr", b"CMYK", b"Lab ", {b"A2B0": table})


def exr(path, channels, dtype="<f4", chromaticities=None):
    """Uncompressed. `channels` has an array for each name."""
    names = sorted(channels)
    height, width = channels[names[0]].shape
    kind = {"<f2": 1, "<f4": 2}[dtype]
    window = struct.pack("<4i", 0, 0, width - 1, height - 1)
    listed = b"".join(name.encode() + b"\0" + struct.pack("<4i", kind, 0, 1, 1) for name in names) + b"\0"
    attributes = [
        ("channels", "chlist", listed),
        ("compression", "compression", b"\0"),
        ("dataWindow", "box2i", window),
        ("displayWindow", "box2i", window),
        ("lineOrder", "lineOrder", b"\0"),
        ("pixelAspectRatio", "float", struct.pack("<f", 1)),
    ]
    if chromaticities:
        attributes.append(("chromaticities", "chromaticities", struct.pack("<8f", *chromaticities)))
    head = b"v/1\1\2\0\0\0"
    head += b"".join(f"{a}\0{b}\0".encode() + struct.pack("<i", len(c)) + c for a, b, c in attributes) + b"\0"
    rows = [b"".join(channels[name][y].astype(dtype).tobytes() for name in names) for y in range(height)]
    places = len(head) + 8 * height + np.arange(height, dtype="<i8") * (8 + len(rows[0]))
    lines = (struct.pack("<2i", y, len(row)) + row for y, row in enumerate(rows))
    path.write_bytes(head + places.tobytes() + b"".join(lines))
    return path


def box(kind, *parts):
    body = b"".join(parts)
    return struct.pack(">I", 8 + len(body)) + kind + body


def whole_box(data, kind):
    start = data.rindex(kind) - 4
    return data[start : start + int.from_bytes(data[start : start + 4])]


def tiled(path, pixels, quarter_turns=0, icc=None, depth=8, side=64):
    """A HEIC or AVIF grid, as phones write it: its last tiles reach past the picture. Turns go left."""
    is_avif = path.suffix == ".avif"
    kind, setup, brand = (b"av01", b"av1C", b"avif") if is_avif else (b"hvc1", b"hvcC", b"heic")
    codec = (
        "libaom-av1 -cpu-used 8 -crf 2" if is_avif else "libx265 -tag:v hvc1 -x265-params qp=4:log-level=none"
    )
    height, width, _ = pixels.shape
    rows, columns = -(-height // side), -(-width // side)
    padded = np.pad(pixels, [(0, rows * side - height), (0, columns * side - width), (0, 0)], "edge")
    layout = "yuv420p" if depth == 8 else f"yuv420p{depth}le"
    items, scratch = (
        [struct.pack(">4B2H", 0, 0, rows - 1, columns - 1, width, height)],
        path.with_suffix(".mp4"),
    )
    for row, column in np.ndindex(rows, columns):
        tile = padded[row * side :, column * side :][:side, :side]
        convert = f"-vf scale=out_range=full:out_color_matrix=bt601:flags=accurate_rnd,format={layout}"
        ffmpeg(
            f"-f rawvideo -pix_fmt rgb24 -s {side}x{side} -i - {convert} -c:v {codec}",
            scratch,
            data=tile.tobytes(),
        )
        items.append(whole_box(scratch.read_bytes(), b"mdat")[8:])
    colour = box(b"colr", b"nclx", struct.pack(">3HB", 2, 2, 6, 128))
    properties = [
        whole_box(scratch.read_bytes(), setup),
        box(b"ispe", struct.pack(">3I", 0, side, side)),
        box(b"pixi", bytes([0, 0, 0, 0, 3, depth, depth, depth])),
        colour,
        box(b"ispe", struct.pack(">3I", 0, width, height)),
        box(b"colr", b"prof", icc) if icc else box(b"free"),
        box(b"irot", bytes([quarter_turns])),
    ]
    scratch.unlink()
    uses = [[5, 3, 4, *([6] if icc else []), 0x87]] + [[0x81, 2, 3, 4]] * (len(items) - 1)
    count, ftyp = len(items), box(b"ftyp", brand, bytes(4), b"mif1miaf", brand)

    def meta(start):
        places = start + np.cumsum([0, *map(len, items)])
        entries = [
            box(b"infe", struct.pack(">B2xBHH", 2, min(n, 1), n + 1, 0), kind if n else b"grid", b"\0")
            for n in range(count)
        ]
        located = [struct.pack(">3H2I", n + 1, 0, 1, places[n], len(items[n])) for n in range(count)]
        used = [struct.pack(">HB", n + 1, len(use)) + bytes(use) for n, use in enumerate(uses)]
        return box(
            b"meta",
            bytes(4),
            box(b"hdlr", bytes(8), b"pict", bytes(13)),
            box(b"pitm", struct.pack(">IH", 0, 1)),
            box(b"iloc", struct.pack(">I2BH", 0, 0x44, 0, count), *located),
            box(b"iinf", struct.pack(">IH", 0, count), *entries),
            box(
                b"iref",
                bytes(4),
                box(b"dimg", struct.pack(f">{count + 1}H", 1, count - 1, *range(2, count + 1))),
            ),
            box(b"iprp", box(b"ipco", *properties), box(b"ipma", struct.pack(">2I", 0, count), *used)),
        )

    path.write_bytes(ftyp + meta(len(ftyp + meta(0)) + 8) + box(b"mdat", *items))
    return path


def insert_box(path, parents, new):
    """Add a box at the end of the first of the innermost parent, in a clip whose index is last."""
    data = bytearray(path.read_bytes())
    place = data.rindex(b"moov")
    for kind in (b"moov", *parents):
        place = data.index(kind, place)
        size = int.from_bytes(data[place - 4 : place])
        data[place - 4 : place] = (size + len(new)).to_bytes(4)
    path.write_bytes(data[: place - 4 + size] + new + data[place - 4 + size :])
    return path


def psd(path, planes, *, mode=3, icc=b"", has_composite=True, layer_count=0):
    """A Photoshop document whose composite is these channels. Its layers are empty.

    A negative `layer_count` says that the channel after the colours is transparency.
    """

    def sized(data):
        return struct.pack(">I", len(data)) + data + bytes(len(data) % 2)

    count, height, width = planes.shape
    resources = b"8BIM\x04\x21\0\0" + sized(struct.pack(">I?3I", 1, has_composite, 0, 0, 1))
    if icc:
        resources += b"8BIM\x04\x0f\0\0" + sized(icc)
    layer = bytes(18) + b"8BIMnorm\xff\0\0\0" + sized(bytes(8) + b"\1L\0\0")
    layers = (
        sized(struct.pack(">h", layer_count) + layer * abs(layer_count)) + bytes(4) if layer_count else b""
    )
    header = b"8BPS" + struct.pack(">H6xHIIHH", 1, count, height, width, 8 * planes.itemsize, mode)
    pixels = planes.astype(planes.dtype.newbyteorder(">")).tobytes()
    path.write_bytes(header + sized(b"") + sized(resources) + sized(layers) + bytes(2) + pixels)
    return path
