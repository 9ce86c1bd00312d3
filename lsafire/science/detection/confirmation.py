"""FTA's verdict on each candidate. docs/frp.md has these rules as a table."""

import numpy as np

from lsafire.science.arrays import Mask
from lsafire.science.detection.anomaly import Anomalies, Contrast
from lsafire.science.detection.fta_settings import FtaSettings
from lsafire.science.detection.neighbours import HOLE, Background, count_around
from lsafire.science.detection.observation import Observation
from lsafire.science.detection.screening import Screening
from lsafire.science.pixels import Quality

GLARE_WINDOW = 7


def stands_out(found: Anomalies, margin: float, bt_margin: float, spreads: float) -> Mask:
    """The official contextual test."""
    return (
        found.difference.exceeds(margin, spreads)
        & found.bt_mir.exceeds(bt_margin)
        & found.radiance.exceeds(spreads=spreads)
    )


def confirm(
    observation: Observation, screening: Screening, found: Anomalies, sparse: Mask, fta: FtaSettings
) -> Mask:
    """`sparse` marks the candidates whose background is short of its share."""
    night = observation.is_night(found.spots)
    quality = screening.quality[found.spots]
    plain = stands_out(found, fta.margin, fta.bt_margin, fta.spreads)
    fire_like = _fire_like(found, fta)
    # Where sunlit ground straddles the background's limit, only its darker part is background.
    biased = plain & ~night
    biased[biased] = count_around(screening.glaring, found.spots.pick(biased), GLARE_WINDOW) > 0

    # By night this test alone takes wisps of cirrus for fire: it relies on a full cloud mask.
    ordinary = ~night & (quality == Quality.NO_FIRE) & ~sparse & ~biased
    # A shore, or a gap in cloud, is no hotter than the hottest of its background.
    strong = found.bt_mir.tops(fta.strong_margin) & found.difference.exceeds(
        np.where(fire_like & ~biased, fta.strong_margin, fta.certain_margin)
    )
    in_the_dark = night & fire_like & ~sparse
    peak = in_the_dark & found.difference.tops(fta.margin) & found.bt_mir.tops(fta.peak_bt_margin)
    clear = (quality != Quality.CLOUD) & (quality != Quality.CLOUD_EDGE)
    faint = _faint(observation, screening, found, in_the_dark & clear, fta)
    return np.asarray((plain & (ordinary | strong | peak)) | faint)


def _fire_like(found: Anomalies, fta: FtaSettings) -> Mask:
    """A fire barely shows beyond 3.9 um. A lake, a hill, a rock or a gap in cloud does."""
    return (np.abs(found.bt_tir.excess) < fta.thermal_share * found.bt_mir.excess) & (
        found.split_window.excess < fta.split_window_share * found.difference.excess
    )


def _faint(
    observation: Observation, screening: Screening, found: Anomalies, tested: Mask, fta: FtaSettings
) -> Mask:
    """Clear land is so even by night that a smaller anomaly will do, if all around it is quiet."""
    faint = (
        tested
        & (observation.solar_zenith[found.spots] >= fta.faint_solar_zenith)
        & found.difference.exceeds(fta.faint_margin, fta.faint_spreads)
        & found.difference.tops(fta.faint_lead)
        & found.bt_mir.exceeds(fta.faint_margin)
    )
    if not fta.faint_on_bare_ground:
        faint &= ~screening.bare[found.spots]
    spots = found.spots.pick(faint)
    # Cloud and other candidates count here: they are what makes a place restless.
    around = Background.find(spots, screening.land_or_cloud, [(fta.faint_window, 1)], HOLE)
    wide = Contrast.measure(observation.bt_difference, spots, around)
    faint[faint] = wide.exceeds(spreads=fta.faint_wide_spreads)
    return faint
