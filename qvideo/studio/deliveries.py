"""The kinds of render that the page offers, by what they are for. Each stands for flags of `rotate`."""

from __future__ import annotations

from dataclasses import dataclass, field

from qvideo.media.source import at_most
from qvideo.options.readers import Size, read_option
from qvideo.studio.media import GivenOptions, Media

_GIF_SIDE, _GIF_RATE = 480, 15  # pixels, and frames a second


@dataclass(frozen=True, kw_only=True)
class Delivery:
    label: str
    help: str
    crop: GivenOptions = field(default_factory=dict)  # the flags that the studio's picture shows too
    encoding: GivenOptions = field(default_factory=dict)  # the others
    ending: str = ""  # of the file's name, if the codec's own will not do
    keeps_alpha: bool = False
    is_for_batches: bool = True


def deliveries_for(media: Media) -> dict[str, Delivery]:
    """Return the deliveries by name. The flags that the studio was started with may add one."""
    plain = {"codec": None, "draft": False}
    no_crf = plain | {"crf": None, "encoder_preset": None}
    deliveries = {
        "post": Delivery(label="To post", help="An MP4 for YouTube, Instagram or a message.", encoding=plain),
        "vertical": Delivery(
            label="Vertical",
            help="An MP4 of 1080 × 1920 for Reels, Shorts or TikTok. Drag the centre to move the crop.",
            crop={"size": "1080x1920", "anchor": media.given.get("anchor") or "follow"},
            encoding=plain,
            ending="_vertical.mp4",
        ),
        "editor": Delivery(
            label="For an editor",
            help="ProRes, a large file of the highest quality. It keeps transparency.",
            encoding=no_crf | {"codec": "prores"},
            keeps_alpha=True,
        ),
        "gif": Delivery(
            label="A GIF",
            help="Small and silent, for a clip of a few seconds.",
            encoding=no_crf | {"size": _gif_size(media), "rate": _GIF_RATE},
            ending=".gif",
            keeps_alpha=True,
            is_for_batches=False,
        ),
        "draft": Delivery(
            label="A draft", help="Small and quick, to judge the movement.", encoding=plain | {"draft": True}
        ),
    }
    if not any(map(media.given.get, plain)):
        return deliveries
    given = Delivery(
        label="As in the command", help="With the flags that started the studio.", keeps_alpha=True
    )
    return {"given": given, **deliveries}


def default_delivery(media: Media) -> str:
    """Return the name of the delivery that is chosen at first. For a clip with alpha, it keeps that."""
    deliveries = deliveries_for(media).items()
    return next(name for name, one in deliveries if one.keeps_alpha or not media.source.picture.alpha)


def _gif_size(media: Media) -> str:
    given = media.given.get("size")
    size = read_option("size", Size(), given) if given else max(media.source.picture.display_size)
    return "{}x{}".format(*at_most(media.source, size, _GIF_SIDE).shown.display_size)
