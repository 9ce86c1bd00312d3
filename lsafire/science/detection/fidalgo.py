"""FD&M: the Fire Detection Algorithm, FiDAlgo.

Steps, tables and equations are those of the LSA SAF's algorithm document, version 2.1 (2016).
"""

from dataclasses import dataclass

import numpy as np

from lsafire.model.arrays import Codes, Floats, Mask
from lsafire.model.pixels import FdmClass, FirePixels
from lsafire.science.detection.neighbours import Background, Spots, over_box, strips
from lsafire.science.detection.observation import DetectionSettings, Observation
from lsafire.science.surface.land_cover import LandCover, Surface

# Tables 1 and 2. Each limit closes a row by day; the last row is the night's.
SOLAR_ZENITH_LIMITS = np.array([70, 73, 76, 79, 82])
POTENTIAL_FIRE_BT = np.array([315, 313, 311, 309, 307, 306, 305])
BACKGROUND_FIRE_BT = np.array([312, 310, 308, 306, 304, 303, 302])
FIRE_BT_DIFFERENCE = np.array([10, 9, 7, 5, 4, 3, 3])

BACKGROUND_SIDE = 5
LEAST_BACKGROUND = 3


@dataclass(frozen=True)
class FdmResult:
    """The four lists share out the potential fires that are not cloud."""

    pixels: FirePixels  # confirmed: ELEM_CF
    classes: Codes  # `FdmClass`, on the imagery's window
    high_reflectivity: FirePixels  # ELEM_HR
    sun_glint: FirePixels  # ELEM_SG
    not_confirmed: FirePixels  # ELEM_NC: like its background, or with too little of one


def detect_fires(
    observation: Observation, surface: Surface, settings: DetectionSettings
) -> FdmResult:
    imagery = observation.imagery
    if lacking := [name for name in ("bt_120", "reflectance_08") if getattr(imagery, name) is None]:
        raise ValueError(
            f"the image lacks {' and '.join(lacking)}, which FD&M needs. FRP-PIXEL does without"
        )

    # Step 1
    water = surface.is_any(LandCover.WATER)
    seen = observation.in_reach(settings)
    processed = seen & ~water & ~surface.volcano & ~surface.is_any(LandCover.BARE, LandCover.URBAN)

    # Step 2. Table 2 holds every pixel of table 1, and no row of it is below its last.
    warm = Spots.of(processed & (observation.imagery.bt_mir >= BACKGROUND_FIRE_BT[-1]))
    warm = warm.pick(_meets(BACKGROUND_FIRE_BT, observation, warm))
    potential = warm.pick(_meets(POTENTIAL_FIRE_BT, observation, warm))

    # Step 3
    cloud = cloud_mask(observation)
    bright = observation.reflectance_06 > 0.25  # equation 2
    glint = _sun_glint(observation, surface, cloud)
    potential = potential.pick(~cloud[potential])
    reflective = bright[potential]
    glinting = glint[potential] & ~reflective

    # Step 4
    valid = processed & ~cloud & ~bright & ~glint
    valid[warm] = False
    candidates = potential.pick(~reflective & ~glinting)
    confirmed = _stands_out(observation, candidates, valid)

    classes = np.full(seen.shape, FdmClass.NOT_OBSERVED, np.uint8)
    classes[seen] = FdmClass.LAND
    classes[water] = FdmClass.WATER
    classes[candidates.pick(confirmed)] = FdmClass.FIRE
    return FdmResult(
        pixels=_listed(observation, candidates.pick(confirmed)),
        classes=classes,
        high_reflectivity=_listed(observation, potential.pick(reflective)),
        sun_glint=_listed(observation, potential.pick(glinting)),
        not_confirmed=_listed(observation, candidates.pick(~confirmed)),
    )


def cloud_mask(observation: Observation) -> Mask:
    """Equations 1a and 1b. The reflectances are NaN by night, which leaves 1b."""
    cloud = np.empty_like(observation.good)
    for strip in strips(len(cloud)):
        total = observation.reflectance_06[strip] + observation.reflectance_08[strip]
        bt_120 = observation.bt_120[strip]
        cloud[strip] = (total > 1.2) | (bt_120 < 265) | ((total > 0.8) & (bt_120 < 285))
    return cloud & observation.good


def _meets(least_bt: Floats, observation: Observation, spots: Spots) -> Mask:
    """Whether both conditions of table 1, or of table 2, hold."""
    row = np.searchsorted(SOLAR_ZENITH_LIMITS, observation.solar_zenith[spots])
    row += observation.is_night(spots)
    return np.asarray(
        (observation.imagery.bt_mir[spots] >= least_bt[row])
        & (observation.bt_difference(spots) >= FIRE_BT_DIFFERENCE[row])
    )


def _sun_glint(observation: Observation, surface: Surface, cloud: Mask) -> Mask:
    """Equation 3, where any of the eight neighbours is a mirror."""
    glint = (observation.solar_zenith > 40) & (observation.reflectance_08 > 0.20)
    if glint.any():
        mirror = cloud | surface.is_any(
            LandCover.WATER, LandCover.SPARSE_VEGETATION, LandCover.BARE
        )
        glint &= over_box(np.add, mirror.view(np.uint8), 1) > mirror
    return glint


def _stands_out(observation: Observation, spots: Spots, valid: Mask) -> Mask:
    """Equations 4 to 6. False where there is too little background."""
    background = Background.find(spots, valid, [(BACKGROUND_SIDE, LEAST_BACKGROUND)])
    bt_mir = observation.imagery.bt_mir
    mir = background.summarise(bt_mir[background.members])
    difference = background.summarise(observation.bt_difference(background.members))
    night = observation.is_night(spots)
    warm = night | (bt_mir[spots] > mir.mean + mir.spread - 3)
    margin = np.maximum(2.5 * difference.spread, 4)
    return np.asarray(warm & (observation.bt_difference(spots) > difference.mean + margin))


def _listed(observation: Observation, spots: Spots) -> FirePixels:
    return FirePixels(
        **vars(observation.pixels(spots)),
        bt_120=observation.bt_120[spots],
        reflectance_06=observation.reflectance_06[spots],
        reflectance_08=observation.reflectance_08[spots],
    )
