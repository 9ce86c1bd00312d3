"""What a pixel would show without a fire, by least squares over the pixels around it.

The neighbours teach how 3.9 um now follows from the earlier images and from the channels in which
a fire does not show. So the fit takes in the sun's course, thin cloud and a shift of the image.
"""

from dataclasses import dataclass

import numpy as np

from lsafire.model.arrays import Floats, Mask, joined

REACH = 5  # pixels from the middle of a window to its edge
SIDE = 2 * REACH + 1
CORE = np.s_[..., REACH - 1 : REACH + 2, REACH - 1 : REACH + 2]  # where a fire's signal falls
LEAST_NEIGHBOURS = 25
# A window's channels: 3.9 um less 10.8 um (K), 10.8 um (K), and the reflectance at 0.6 um.
DIFFERENCE, THERMAL, RED = range(3)

BLUR = 0.3  # a fire's signal in the next pixel, as a share of that in its own
_NORM = 1 + 2 * BLUR**2  # weighing by the blur then leaves white noise as it is
_WEIGHTS = (np.outer([BLUR, 1, BLUR], [BLUR, 1, BLUR]) / _NORM).astype(np.float32)
LEAST_NOISE = 0.1  # K; no imager is quieter
OTHER_FIRE = 4.5  # a neighbour this many deviations above the fit is left out of a second fit
BATCH = 256  # windows that fit in the processor's cache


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
    known = np.isfinite(images)
    count = known.sum(axis=0, dtype=np.float32)
    return np.asarray(np.where(known, images, 0).sum(axis=0) / np.where(count, count, np.nan))


def levelled(earlier: Floats, now: Floats, fit: Mask) -> Floats:
    """An earlier image's windows, plus the neighbours' mean change since.

    Images can then be averaged, although each lacks other pixels and the ground has warmed.
    """
    change = now - earlier
    both = fit & np.isfinite(change[DIFFERENCE])
    total = np.where(both, change, 0).sum(axis=(2, 3), keepdims=True)
    return np.asarray(earlier + total / np.maximum(both.sum(axis=(1, 2), keepdims=True), 1))


def blurred(images: Floats, blur: float = BLUR) -> Floats:
    """Each pixel, plus the share `blur` of the next along each of the last two axes."""
    down = images.copy()
    down[..., 1:, :] += blur * images[..., :-1, :]
    down[..., :-1, :] += blur * images[..., 1:, :]
    both = down.copy()
    both[..., 1:] += blur * down[..., :-1]
    both[..., :-1] += blur * down[..., 1:]
    return both


def _predict(now: Floats, past: Floats, fit: Mask) -> Prediction:
    before = known_mean(past) if len(past) else np.zeros_like(now)
    seen = np.isfinite(now[DIFFERENCE] + before[DIFFERENCE])
    terms = _terms(now, past, before)
    terms[~np.isfinite(terms)] = 0
    ring = seen & fit
    ring[CORE] = False

    prediction, residual = _solve(terms, seen, ring)
    others = _other_fires(residual, ring)
    if (again := others.any(axis=(1, 2))).any():
        better, _ = _solve(terms[again], seen[again], (ring & ~others)[again])
        for name, values in vars(better).items():
            getattr(prediction, name)[again] = values
    return prediction


def _terms(now: Floats, past: Floats, before: Floats) -> Floats:
    """What is to be explained, and then what may explain it.

    Each is multiplied by the size that its coefficient is likely to have, as the fit assumes.
    """
    change = now - before
    mir = before[DIFFERENCE] + before[THERMAL]
    down, across = np.mgrid[:SIDE, :SIDE]
    terms = [
        (change[DIFFERENCE], 1),
        (change[THERMAL], 0.5),
        (change[RED], 50),
        # The ground's own pattern grows and fades with the sun.
        (before[DIFFERENCE], 0.3),
        (now[THERMAL], 0.1),
        (now[RED], 10),
        (down, 0.05),
        (across, 0.05),
        # An image that has moved by a part of a pixel differs by its gradient.
        *((slope, 0.1) for slope in np.gradient(mir, axis=(1, 2))),
    ]
    # The earlier images have moved too, so the best of their mixtures is not their mean.
    for image in past[:-1]:
        terms.append((image[DIFFERENCE] + image[THERMAL] - mir, 0.5))
        terms.append((image[THERMAL] - before[THERMAL], 0.5))
    stacked = np.empty((len(mir), len(terms), SIDE, SIDE), np.float32)
    for index, (term, size) in enumerate(terms):
        stacked[:, index] = term * size
    return stacked


def _solve(terms: Floats, seen: Mask, ring: Mask) -> tuple[Prediction, Floats]:
    """Ridge regression over the ring. Also gives what it leaves in every pixel."""
    windows, unknowns = len(terms), terms.shape[1] - 1
    flat = terms.reshape(windows, unknowns + 1, SIDE**2)
    weight = ring.reshape(windows, 1, SIDE**2).astype(np.float32)
    count = np.maximum(weight.sum(axis=(1, 2)), 1)
    flat = flat - flat @ weight.transpose(0, 2, 1) / count[:, None, None]
    flat *= seen.reshape(weight.shape)
    products = ((flat * weight) @ flat.transpose(0, 2, 1)).astype(np.float64)
    middle = np.einsum("wtij,ij->wt", flat.reshape(terms.shape)[CORE], _WEIGHTS)

    damping = products[:, 0, 0] / count + LEAST_NOISE**2
    normal = products[:, 1:, 1:] + damping[:, None, None] * np.eye(unknowns)
    solved = np.linalg.solve(normal, np.stack([products[:, 1:, 0], middle[:, 1:]], axis=2))
    explained = solved[:, None, :, 0].astype(np.float32) @ flat[:, 1:]
    residual = (flat[:, 0] - explained[:, 0]).reshape(seen.shape)

    # A pixel that is unlike all its neighbours, as under a small cloud, is predicted badly.
    leverage = (middle[:, 1:] * solved[:, :, 1]).sum(axis=1) + _WEIGHTS.sum() ** 2 / count
    # Errors that neighbours share weigh more in the signal, but there are fewer to measure.
    errors = residual * ring
    single = (errors**2).sum(axis=(1, 2))
    shared = ((blurred(errors) / _NORM * ring) ** 2).sum(axis=(1, 2))
    variance = np.sqrt(single * shared) / np.maximum(count - unknowns - 1, 1)
    # Where errors are large, cloud makes them, and they are far from normal.
    variance = variance * (1 + variance) + LEAST_NOISE**2

    sound = np.where((count >= LEAST_NEIGHBOURS) & seen[:, REACH, REACH], 1, np.nan)
    prediction = Prediction(
        excess=np.where(seen, residual, np.nan)[CORE] * sound[:, None, None],
        signal=np.einsum("wij,ij->w", residual[CORE], _WEIGHTS) * sound,
        noise=np.sqrt(variance * (1 + leverage)) * sound,
        thermal_change=middle[:, 1] / 0.5,
        red_change=middle[:, 2] / 50,
    )
    return prediction, residual


def _other_fires(residual: Floats, ring: Mask) -> Mask:
    """The pixels of the ring that a fire of their own has raised."""
    signal = blurred(residual * ring)
    sizes = np.sort(np.where(ring, abs(signal), np.inf).reshape(len(ring), SIDE**2), axis=1)
    median = sizes[np.arange(len(ring)), ring.sum(axis=(1, 2)) // 2]
    deviation = np.maximum(1.48 * median, LEAST_NOISE)
    peaks = ring & (signal > OTHER_FIRE * deviation[:, None, None])
    return np.asarray(ring & (blurred(peaks.astype(np.float32)) > 0))
