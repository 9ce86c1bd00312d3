"""Against SciPy's filters, and against plain loops."""

import numpy as np
import pytest
from scipy import ndimage

from lsafire.science.detection import neighbours
from lsafire.science.detection.neighbours import Background, Spots, box_mean, over_box


@pytest.mark.parametrize("shape", [(1, 1), (2, 9), (30, 20)])
@pytest.mark.parametrize("reach", [0, 1, 3])
def test_boxes(shape, reach):
    random = np.random.default_rng(0)
    image, usable = random.random(shape), random.random(shape) < 0.3
    box = np.ones((2 * reach + 1,) * 2)
    total = ndimage.convolve(image * usable, box, mode="constant")
    count = ndimage.convolve(usable.astype(float), box, mode="constant")
    assert box_mean(image, usable, reach) == pytest.approx(total / np.maximum(count, 1))
    assert (over_box(np.logical_or, usable, reach) == (count > 0)).all()


def test_backgrounds(monkeypatch):
    monkeypatch.setattr(neighbours, "BATCH", 7)
    random = np.random.default_rng(0)
    image, valid = random.random((12, 15)), random.random((12, 15)) < 0.5
    spots = Spots.of(~valid)
    background = Background.find(spots, valid, [(5, 9), (7, 18)], hole=3)
    summary = background.summarise(image[background.members])
    assert set(background.side) == {0, 5, 7}

    rows, columns = np.indices(image.shape)
    for index, (row, column) in enumerate(zip(*spots, strict=True)):
        distance = np.maximum(abs(rows - row), abs(columns - column))
        small, large = (image[valid & (distance > 1) & (distance <= reach)] for reach in (2, 3))
        values = small if len(small) >= 9 else large if len(large) >= 18 else np.array([np.nan])
        expected = values.mean(), abs(values - values.mean()).mean(), values.std(), values.max()
        found = [each[index] for each in vars(summary).values()]
        assert found == pytest.approx(expected, nan_ok=True)
