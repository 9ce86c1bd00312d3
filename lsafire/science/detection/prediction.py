"""What a pixel would show without a fire, by least squares over the pixels around it.

The neighbours teach how 3.9 um now follows from the earlier images and from the channels in which
a fire does not show. So the fit takes in the sun's course, thin cloud and a shift of the image.
"""

from dataclasses import dataclass

import numpy as np

from lsafire.model.arrays import Floats, Mask, joined

REACH = 5  # pixels from the middle of a window to its edge
SIDE = 2 * REACH + 1
LEAST_NEIGHBOURS = 25
# A window's channels: 3.9 um less 10.8 um (K), 10.8 um (K), and the reflectance at 0.6 um.
DIFFERENCE, THERMAL, RED = range(3)

BLUR = 0.3  # a fire's signal in the next pixel, as a share of that in its own
_NORM = 1 + 2 * BLUR**2  # weighing by the blur then leaves white noise as it is
LEAST_NOISE = 0.1  # K; no imager is quieter
OTHER_FIRE = 4.5  # a neighbour this many deviations above the fit is left out of a second fit
BATCH = 512  # windows; more leave the processor's cache, and with fewer the threads take turns


@dataclass(frozen=True)
class Prediction:
    """For the middle of each window. Temperatures are in K, and NaN where there is no fit."""

    excess: Floats  # at 3.9 um over the prediction, in each of the 3 x 3 pixels
    signal: Floats  # the same, weighted by the blur
    noise: Floats  # the standard deviation of the signal
    # How much more the middle has changed than its neighbours, weighted in the same way.
    thermal_change: Floats
    red_change: Floats  # a reflectance

    @property
    def significance(self) -> Floats:
        return self.signal / self.noise


def predict(now: Floats, past: Floats, fit: Mask) -> Prediction:
    """`now` has the axes channel, window, row and column, and NaN where no ground is seen.

    `past` has an axis of images before those, which may be empty. `fit` marks the pixels that may
    serve as neighbours.
    """
    parts = (np.s_[start : start + BATCH] for start in range(0, max(len(fit), 1), BATCH))
    return joined([_predict(now[:, part], past[:, :, part], fit[part]) for part in parts])


def known_mean(images: Floats) -> Floats:
    """Over the first axis, without NaN; NaN where all are."""
    count = np.isfinite(images).sum(axis=0, dtype=np.uint8)
    with np.errstate(invalid="ignore"):
        return np.asarray(_zeroed(images.copy()).sum(axis=0) / count)


def level(past: Floats, now: Floats, fit: Mask) -> None:
    """Adds to each earlier image's windows the neighbours' mean change since.

    Images can then be averaged, although each lacks other pixels and the ground has warmed.
    """
    for earlier in past:
        change = now - earlier
        both = (fit & np.isfinite(change[DIFFERENCE])).astype(np.float32)
        total = np.einsum("cwij,wij->cw", _zeroed(change), both)
        earlier += (total / np.maximum(both.sum(axis=(1, 2)), 1))[..., None, None]


def blurred(images: Floats) -> Floats:
    """Each pixel, plus the share `BLUR` of the next along each of the last two axes."""
    for axis in (-2, -1):
        share, images = (BLUR * images).swapaxes(axis, 0), images.copy()
        images.swapaxes(axis, 0)[1:] += share[:-1]
        images.swapaxes(axis, 0)[:-1] += share[1:]
    return images


# From here on, a window's pixels are in one row. A product with this matrix blurs them.
_BLURRING = blurred(np.eye(SIDE**2, dtype=np.float32).reshape(-1, SIDE, SIDE)).reshape(SIDE**2, -1)
_CORE = np.flatnonzero(_BLURRING[SIDE**2 // 2])  # the 3 x 3 pixels where a fire's signal falls
_WEIGHTS = _BLURRING[SIDE**2 // 2, _CORE] / _NORM
_PLACES = np.mgrid[:SIDE, :SIDE].astype(np.float32)


def _zeroed(values: Floats) -> Floats:
    """Sets NaN to 0, in place."""
    values[np.isnan(values)] = 0
    return values


def _predict(now: Floats, past: Floats, fit: Mask) -> Prediction:
    before = known_mean(past) if len(past) else np.zeros_like(now)
    seen = np.isfinite(now[DIFFERENCE] + before[DIFFERENCE]).reshape(-1, SIDE**2)
    terms = _terms(now, past, before)
    ring = seen & fit.reshape(seen.shape)
    ring[:, _CORE] = False

    prediction, signals = _solve(terms, seen, ring)
    fires = _other_fires(signals, ring)
    if (again := fires.any(axis=1)).any():
        unburnt = ring[again] & (fires[again] @ _BLURRING == 0)
        better, _ = _solve(terms[again], seen[again], unburnt)
        for name, values in vars(better).items():
            getattr(prediction, name)[again] = values
    return prediction


def _terms(now: Floats, past: Floats, before: Floats) -> Floats:
    """What is to be explained, and then what may explain it.

    Each is multiplied by the size that its coefficient is likely to have, as the fit assumes.
    """
    change = now - before
    mir = before[DIFFERENCE] + before[THERMAL]
    terms = [
        (change[DIFFERENCE], 1),
        (change[THERMAL], 0.5),
        (change[RED], 50),
        # The ground's own pattern grows and fades with the sun.
        (before[DIFFERENCE], 0.3),
        (now[THERMAL], 0.1),
        (now[RED], 10),
        *((place, 0.05) for place in _PLACES),
        # An image that has moved by a part of a pixel differs by its gradient.
        *((slope, 0.1) for slope in (_slope(mir, 1), _slope(mir, 2))),
    ]
    # The earlier images have moved too, so the best of their mixtures is not their mean.
    for image in past[:-1]:
        terms.append((image[DIFFERENCE] + image[THERMAL] - mir, 0.5))
        terms.append((image[THERMAL] - before[THERMAL], 0.5))
    stacked = np.empty((len(terms), *mir.shape), np.float32)
    for scaled, (term, size) in zip(stacked, terms, strict=True):
        np.multiply(term, size, out=scaled)
    return _zeroed(stacked).reshape(len(terms), -1, SIDE**2).swapaxes(0, 1)


def _slope(windows: Floats, axis: int) -> Floats:
    """As `np.gradient`, which is slow along so short an axis."""
    step, flat, slope = SIDE ** (2 - axis), windows.ravel(), np.empty(windows.shape, np.float32)
    slope.ravel()[step:-step] = (flat[2 * step :] - flat[: -2 * step]) / 2
    edges, values = slope.swapaxes(0, axis), windows.swapaxes(0, axis)
    edges[0], edges[-1] = values[1] - values[0], values[-1] - values[-2]
    return slope


def _solve(terms: Floats, seen: Mask, ring: Mask) -> tuple[Prediction, Floats]:
    """Ridge regression over the ring. Also gives the blurred errors that it leaves there."""
    unknowns, weight = terms.shape[1] - 1, ring.astype(np.float32)
    count = np.maximum(weight.sum(axis=1), 1)
    terms -= terms @ weight[..., None] / count[:, None, None]
    in_ring, in_core = terms * weight[:, None], terms[..., _CORE] * seen[:, None, _CORE]
    products = in_ring @ terms.swapaxes(1, 2)
    middle = in_core @ _WEIGHTS

    normal = products[:, 1:, 1:].astype(np.float64)
    np.einsum("wii->wi", normal)[:] += products[:, 0, :1] / count[:, None] + LEAST_NOISE**2
    solved = np.linalg.solve(normal, np.stack([products[:, 1:, 0], middle[:, 1:]], axis=2))
    coefficients = solved[:, None, :, 0].astype(np.float32)
    errors, excess = (
        each[:, 0] - (coefficients @ each[:, 1:])[:, 0] for each in (in_ring, in_core)
    )

    # A pixel that is unlike all its neighbours, as under a small cloud, is predicted badly.
    leverage = np.vecdot(middle[:, 1:], solved[:, :, 1]) + _WEIGHTS.sum() ** 2 / count
    # Errors that neighbours share weigh more in the signal, but there are fewer to measure.
    signals = errors @ _BLURRING * weight
    single, shared = np.vecdot(errors, errors), np.vecdot(signals, signals) / _NORM**2
    variance = np.sqrt(single * shared) / np.maximum(count - unknowns - 1, 1)
    # Where errors are large, cloud makes them, and they are far from normal.
    variance = variance * (1 + variance) + LEAST_NOISE**2

    sound = np.where((count >= LEAST_NEIGHBOURS) & seen[:, SIDE**2 // 2], 1, np.nan)
    prediction = Prediction(
        excess=np.where(seen[:, _CORE], excess * sound[:, None], np.nan).reshape(-1, 3, 3),
        signal=excess @ _WEIGHTS * sound,
        noise=np.sqrt(variance * (1 + leverage)) * sound,
        thermal_change=middle[:, 1] / 0.5,
        red_change=middle[:, 2] / 50,
    )
    return prediction, signals


def _other_fires(signals: Floats, ring: Mask) -> Mask:
    """The pixels of the ring that hold a fire of their own."""
    # Those outside the ring are 0, and come first.
    median = np.sort(abs(signals))[np.arange(len(ring)), -((ring.sum(axis=1) + 1) // 2)]
    return np.asarray(signals > OTHER_FIRE * np.maximum(1.48 * median, LEAST_NOISE)[:, None])
