"""A plain SciPy rendering of a look's formulas, sample by sample. It shares no code with qvideo."""

import numpy as np
from scipy import ndimage

MODES = {"black": "grid-constant", "mirror": "reflect", "wrap": "grid-wrap", "clamp": "nearest"}
SDR = (lambda signal: signal**2.2, lambda light: light ** (1 / 2.2))
PLAIN = (lambda signal: signal, lambda light: light)


def weights(radii, clear, feather=0.5):
    t = np.clip((radii - clear) / feather, 0, 1)
    return 3 * t**2 - 2 * t**3 if clear else np.ones_like(t)


def drawn(
    plane,
    *,
    angle=0.0,
    twist=0.0,
    zoom=1.0,
    shift=0.0,
    stretch=1.0,
    radius=1.0,
    direction=0.0,
    stretch_direction=0.0,
    centre=(0.5, 0.5),
    clear=0.0,
    feather=0.5,
    fit=1.0,
    aspect=1.0,
    window=None,
    edge="black",
    order=1,
    pixels=None,
):
    """One channel in one geometry. `window` is the width and height of the middle part that is shown.

    `fit` is a zoom that the clear zone does not ease. `pixels` are the rows and columns to draw, if not all.
    """
    height, width = plane.shape
    shown_width, shown_height = window or (width, height)
    pivot_x, pivot_y = centre[0] * (width - 1), centre[1] * (height - 1)
    rows, columns = np.indices((shown_height, shown_width)) if pixels is None else pixels
    rows, columns = rows + (height - shown_height) // 2, columns + (width - shown_width) // 2
    z = (columns - pivot_x) * aspect - 1j * (rows - pivot_y)
    w = weights(abs(z) / shown_height, clear, feather)
    angle, twist, shift, zoom, stretch = w * angle, w * twist, w * shift, fit * zoom**w, stretch**w
    z = z - shift * shown_height * np.exp(1j * np.radians(direction))
    reach = radius * np.hypot(shown_width * aspect, shown_height) / 2
    z = z * np.exp(-1j * np.radians(angle + twist * (1 - np.minimum(abs(z) / reach, 1)) ** 2))
    along = np.exp(1j * np.radians(stretch_direction))
    z = ((z / along).real / stretch + 1j * (z / along).imag) * along / zoom
    places = [pivot_y - z.imag, pivot_x + z.real / aspect]
    return ndimage.map_coordinates(plane, places, float, order=order, mode=MODES[edge])


def rendered(
    frame, moving, n=0, *, spectrum=0.0, shutter=0.0, samples=(24, 12), light=SDR, peak=255, **fixed
):
    """Frame n, of height × width × 3. `moving` has each of angle, twist and so on as frames × channels, or
    as anything that spreads to that. `x` and `y` move the centre."""

    def value(key, moment, t):
        table = np.atleast_2d(np.asarray(moving[key], float)) * np.ones(3)
        is_scale = key in ("zoom", "stretch")
        table = np.log(table) if is_scale else table
        found = np.interp(t, range(3), [np.interp(moment, range(len(table)), column) for column in table.T])
        return np.exp(found) if is_scale else found

    def middles(count, low, high):
        return low + (np.arange(count) + 0.5) / count * (high - low)

    moments = middles(samples[1], n - shutter / 720, n + shutter / 720) if shutter else [n]
    shape = (
        fixed["pixels"][0].shape if "pixels" in fixed else (fixed.get("window") or frame.shape[1::-1])[::-1]
    )
    result = np.zeros((*shape, 3))
    for k in range(3):
        ts = middles(samples[0], max(k - spectrum, 0), min(k + spectrum, 2)) if spectrum else np.array([k])
        shares = 1 - abs(ts - k) / spectrum if spectrum else np.ones(1)
        for t, weight in zip(ts, shares / shares.sum() / len(moments), strict=True):
            for moment in moments:
                geometry = {key: value(key, moment, t) for key in moving}
                if "x" in geometry:
                    geometry["centre"] = geometry.pop("x"), geometry.pop("y")
                result[..., k] += weight * light[0](drawn(frame[..., k], **geometry, **fixed) / peak)
    return light[1](result) * peak


def woven(frame, amount, peak=255):
    """The weave of height × width × 3, or of premultiplied RGBA, by LAPACK's SVD of the complex adjoint."""
    red, green, blue, *alpha = np.moveaxis(frame.astype(float), 2, 0)
    d, c = (alpha[0] if alpha else 0) + 1j * red, green - 1j * blue
    u, values, vh = np.linalg.svd(np.block([[d, -c.conj()], [c, d.conj()]]), full_matrices=False)
    rank, sigma = 24 ** (1 - amount), np.append(values[::2], 0)
    high, low = np.interp([rank, 1.5 * rank + 0.5], np.arange(1, len(sigma) + 1), sigma)
    rounding = 1e-9 * values[0]
    shares = (values - low) / (high - low) if high - low > rounding else values >= high - rounding
    d, c = np.split((u * (np.clip(shares, 0, 1) * values)) @ vh[:, : frame.shape[1]], 2)
    result = np.stack([d.imag, c.real, -c.imag, d.real], axis=2).clip(0, peak)
    result = np.minimum(result, result[..., 3:]) if alpha else result[..., :3]
    return frame + min(amount / 0.2, 1) * (result - frame)
