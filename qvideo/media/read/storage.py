"""Describing a decoded frame: how it is stored, and the picture that it stands for."""

from __future__ import annotations

import operator
import struct
from dataclasses import dataclass, replace
from fractions import Fraction
from pathlib import Path

import av
import numpy as np

from qvideo.errors import InputError, TooLargeError
from qvideo.kernel.buffers import Plane
from qvideo.media import colour as colours
from qvideo.media.frame import Picture
from qvideo.media.limits import MAX_SIDE
from qvideo.media.pixel_formats import depth_of, has_alpha, is_float, is_grey, is_rgb
from qvideo.media.read.container import is_image_format, to_fraction
from qvideo.media.read.convert import has_transparent_pixel, is_full_range
from qvideo.media.read.damage import unreadable_error
from qvideo.media.read.header import imx_crop, read_header
from qvideo.media.read.hevc_alpha import has_layers, is_premultiplied
from qvideo.media.read.image_tags import exr_layers, exr_primaries, with_image_tags
from qvideo.media.read.side_data import SideData, read_side_data
from qvideo.media.source import Feature, Orientation, Storage

# In a Dolby Vision record: the profile, in seven bits, and the base layer's compatibility ID, in four.
_DOLBY_RECORD = struct.Struct("2xBxB")
_DOLBY_ONLY_PROFILES = (5, 10, 20)  # these may use Dolby's own colour space
_DOLBY_INCOMPATIBLE = 0  # the compatibility ID where there is no ordinary picture
_DOLBY_HEADER_OFFSET = struct.Struct("N")  # the first field of FFmpeg's AVDOVIMetadata
_DOLBY_HEADER = struct.Struct("4xB5x?")  # vdr_rpu_profile and bl_video_full_range_flag
_IPT = 15  # Dolby's matrix, in H.273

_PACKED = {(3, "uint8"): "rgb24", (4, "uint8"): "rgba", (3, "uint16"): "rgb48le", (4, "uint16"): "rgba64le"}
_SCREEN_SHAPES = (Fraction(4, 3), Fraction(16, 9))
_CHROMATICITY_UNITS, _LUMINANCE_UNITS = 50_000, 10_000  # x265's units per 1, and per cd/m²


@dataclass(frozen=True)
class DecodedFrame:
    """A frame from a decoder, with all that is needed to convert it."""

    frame: av.VideoFrame
    storage: Storage
    picture: Picture
    features: frozenset[Feature] = frozenset()
    notices: tuple[str, ...] = ()
    pictures: int = 1  # how many pictures its file holds


def describe_frame(frame: av.VideoFrame, video: av.VideoStream, path: Path) -> DecodedFrame:
    """Describe a frame from FFmpeg, using its own tags, its stream and its file's header."""
    refuse_too_large(path, frame.width, frame.height)
    codec, side_data, header = video.codec_context.name, read_side_data(frame), read_header(path, video)
    if header.is_encrypted:  # its noise may happen to decode
        raise unreadable_error(path, "encrypted video")
    _refuse_dolby_only(path, header.dolby_vision, side_data.dolby_vision, frame.colorspace)
    imx, is_image = imx_crop(frame, codec, header.crop), is_image_format(video.container)
    size = (imx.width, imx.height) if imx else (frame.width, frame.height)
    colour = _colour(frame, side_data, video, size)
    if header.gamma and colour.transfer == colours.BT709:
        colour = replace(colour, gamma=header.gamma)
    storage = Storage(
        crop=imx or header.crop,
        orientation=_orientation(side_data),
        matrix=colour.matrix,
        full_range=is_full_range(frame, otherwise=video.codec_context.color_range == colours.FULL),
        premultiplied=is_premultiplied(video),
    )
    if is_image:
        storage = with_image_tags(storage, path, codec, frame)
        # A small JPEG is a picture like a PNG, and not standard-definition video.
        if colour.matrix != colours.BT2020:
            colour = _colour(frame, side_data, video, size, as_rgb=True)
    features = set(side_data.features)
    if has_layers(video) and not has_alpha(frame.format):
        features.add(Feature.HEVC_LAYER)
    if header.dolby_vision:
        features.add(Feature.DOLBY_VISION)
    if codec == "exr":
        storage = replace(storage, primaries=exr_primaries(path), premultiplied=True)
        if len(exr_layers(path)) > 1:
            features.add(Feature.LAYERS)
    # GIF and palette formats always have room for alpha, and seldom use it.
    seldom_has_alpha = frame.format.has_palette or codec == "gif"
    alpha = has_transparent_pixel(frame) if seldom_has_alpha else has_alpha(frame.format)
    aspect = to_fraction(video.sample_aspect_ratio) or Fraction(1)
    # That shape is meant for the picture without its blanking.
    if imx and aspect * frame.width / frame.height in _SCREEN_SHAPES:
        aspect *= Fraction(imx.height, frame.height)
    if storage.orientation.transpose:
        aspect = 1 / aspect
    shown = storage.shown_size(frame.width, frame.height)
    picture = Picture(
        *shown, colour, depth_of(frame.format), alpha=alpha and not storage.ignores_alpha, pixel_aspect=aspect
    )
    decoded = DecodedFrame(frame, storage, picture, frozenset(features))
    return plan_srgb_conversion(decoded, side_data.profile, is_image=is_image)


def from_pixels(pixels: Plane, storage: Storage, stated: colours.Colour | None = None) -> DecodedFrame:
    """Wrap an image from another library: height × width × RGB or RGBA, in 8 or 16 bits."""
    height, width, channels = pixels.shape
    frame = av.VideoFrame.from_ndarray(np.ascontiguousarray(pixels), _PACKED[channels, pixels.dtype.name])
    stated = stated or colours.SDR
    colour = colours.as_players_read(colours.RGB, stated.primaries, stated.transfer, width, height)
    picture = Picture(
        *storage.shown_size(width, height), colour, depth_of(frame.format), alpha=has_alpha(frame.format)
    )
    return DecodedFrame(frame, storage, picture)


def plan_srgb_conversion(
    decoded: DecodedFrame, profile: bytes, *, is_image: bool, is_from_grey: bool = False
) -> DecodedFrame:
    """Mark the frame for conversion to sRGB, if a video's tags alone would not make it look right."""
    format, storage, colour = decoded.frame.format, decoded.storage, decoded.picture.colour
    wide = colours.WIDE_PRIMARIES.get(colour.primaries)
    if colour.hdr:
        return decoded
    if is_float(format) or (colour.transfer == colours.LINEAR and not profile):
        storage = replace(storage, linear=True, primaries=storage.primaries or wide)
    elif profile:
        from qvideo.media.read import profiles

        if not profiles.fits(profile, "RGB", "L" if is_from_grey or is_grey(format) else "RGB"):
            return replace(decoded, notices=(*decoded.notices, profiles.UNUSABLE_NOTICE))
        storage = replace(storage, profile=b"" if profiles.is_srgb(profile) else profile)
    elif is_image and wide:
        storage = replace(storage, primaries=wide)
    else:
        return decoded
    colour = colours.Colour(
        colours.BT709 if colour.matrix == colours.BT2020 else colour.matrix, transfer=colours.SRGB
    )
    return replace(decoded, storage=storage, picture=replace(decoded.picture, colour=colour))


def refuse_too_large(path: Path, width: int, height: int) -> None:
    if max(width, height) > MAX_SIDE:
        raise TooLargeError(
            f"{path}: is {width}×{height}, over the limit of {MAX_SIDE:,} pixels a side. Scale it down first."
        )


def _refuse_dolby_only(path: Path, record: bytes, metadata: bytes | None, matrix: int) -> None:
    """Refuse Dolby Vision that has no ordinary picture under it. Most kinds have one, which is used.

    The container's `record` decides. If there is none, the frame's `metadata` does, or else its `matrix`.
    """
    if len(record) >= _DOLBY_RECORD.size:
        profile, compatibility = _DOLBY_RECORD.unpack_from(record)
        refused = profile >> 1 in _DOLBY_ONLY_PROFILES and compatibility >> 4 == _DOLBY_INCOMPATIBLE
    elif metadata:
        profile, is_full_range = _DOLBY_HEADER.unpack_from(
            metadata, *_DOLBY_HEADER_OFFSET.unpack_from(metadata)
        )
        refused = profile == 0 and is_full_range
    else:
        refused = matrix == _IPT
    if refused:
        raise InputError(
            f"{path}: is Dolby Vision with no ordinary picture under it (profile 5 or its like), and would "
            "come out green and purple. Export it as HDR10, HLG or SDR first."
        )


def _orientation(side_data: SideData) -> Orientation:
    """Read the orientation from the display matrix, which maps a stored (x, y) to (ax + cy, bx + dy)."""
    a, b, _, c, d = side_data.display_matrix or (1, 0, 0, 0, 1)
    if abs(b) > abs(a):
        return Orientation(transpose=True, flip_x=c < 0, flip_y=b < 0)
    return Orientation(flip_x=a < 0, flip_y=d < 0)


def _colour(
    frame: av.VideoFrame,
    side_data: SideData,
    video: av.VideoStream,
    size: tuple[int, int],
    *,
    as_rgb: bool = False,
) -> colours.Colour:
    matrix, primaries, transfer = (
        getattr(frame if getattr(frame, tag) != colours.UNSPECIFIED else video.codec_context, tag)
        for tag in ("colorspace", "color_primaries", "color_trc")
    )
    if as_rgb or is_rgb(frame.format):
        matrix = colours.RGB
    if video.codec_context.name == "dpx" and transfer == colours.LINEAR:
        transfer = colours.UNSPECIFIED  # programs have long written that there for "not logarithmic"
    colour = colours.as_players_read(matrix, primaries, transfer, *size)
    if display := side_data.mastering_display:
        colour = replace(colour, mastering=_mastering(display))
    if levels := side_data.light_levels:
        colour = replace(colour, light_levels=(levels[0], levels[1]))
    return colour


def _mastering(display: tuple[int, ...]) -> str:
    """Format FFmpeg's ten ratios for a mastering display as x265 wants them. Return "" if one is unset."""
    numerators, denominators = display[::2], display[1::2]
    if not all(denominators):
        return ""
    *chromaticities, darkest, brightest = map(operator.truediv, numerators, denominators)
    rx, ry, gx, gy, bx, by, wx, wy = (round(value * _CHROMATICITY_UNITS) for value in chromaticities)
    low, high = round(darkest * _LUMINANCE_UNITS), round(brightest * _LUMINANCE_UNITS)
    return f"G({gx},{gy})B({bx},{by})R({rx},{ry})WP({wx},{wy})L({high},{low})"
