"""The colour tags that an output can state, and a notice for each one of the source's that it cannot."""

from __future__ import annotations

from dataclasses import replace

from qvideo.media import colour as colours
from qvideo.media.colour import BT470BG, BT709, SMPTE170M, SMPTE240M, Colour

# ProRes knows few tags. For any other, its encoder writes 0 into each frame, which means RGB or nothing.
# Each table gives the tag that ProRes has for the same thing, or for what editors treat as the same.
_PRORES_MATRICES = {BT470BG: SMPTE170M}
_PRORES_PRIMARIES = {
    **{tag: tag for tag in (BT709, BT470BG, SMPTE170M, colours.BT2020, colours.DCI_P3, colours.DISPLAY_P3)},
    SMPTE240M: SMPTE170M,
    colours.EBU3213: BT470BG,
}
_PRORES_TRANSFERS = {
    **{tag: tag for tag in (colours.PQ, colours.HLG)},
    **dict.fromkeys((*colours.LIKE_BT709, colours.SRGB), BT709),
}


def as_tagged(colour: Colour, codec: str, muxer: str) -> tuple[Colour, list[str]]:
    """Return the colour as this output states it, and the notices. The pixels stay as they are."""
    notices = []
    if codec == "prores":
        if colour.primaries not in _PRORES_PRIMARIES or colour.transfer not in _PRORES_TRANSFERS:
            notices.append(
                "ProRes has no tag for this clip's colour space, so BT.709 stands in and players may show "
                "it a little differently. The other codecs keep the tag."
            )
        colour = replace(
            colour,
            matrix=_PRORES_MATRICES.get(colour.matrix, colour.matrix),
            primaries=_PRORES_PRIMARIES.get(colour.primaries, BT709),
            transfer=_PRORES_TRANSFERS.get(colour.transfer, BT709),
        )
    if colour.gamma and muxer == "mov":  # QuickTime heeds a gamma only where no transfer is stated
        return replace(colour, transfer=colours.UNSPECIFIED), notices
    if colour.gamma:
        notices.append(
            f"The tag for gamma {colour.gamma:g} is left out, so QuickTime and iPhones may show the picture "
            "lighter. A .mov file keeps it."
        )
    if codec == "png" and colour.transfer == BT709:  # shown alike in a browser and a player
        colour = replace(colour, transfer=colours.SRGB)
    return replace(colour, gamma=None), notices
