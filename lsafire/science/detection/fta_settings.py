"""The numbers of the Fire Thermal Anomaly detector. docs/methods/frp.md says where each is from."""

from dataclasses import dataclass

from lsafire.science.detection.neighbours import check_window


@dataclass(frozen=True)
class FtaSettings:
    """Temperatures are in K and angles in degrees. `difference` is 3.9 um less 10.8 um.

    A pair named `by_sun` is (a, b) in a - b * solar zenith angle. A spread is a mean absolute
    deviation.
    """

    # Thin and low cloud, which FiDAlgo's test lets through.
    cirrus_split_window: float = 2.0
    cirrus_night_difference: float = 1.5
    cirrus_day_difference: float = 10.0
    low_cloud_night_difference: tuple[float, float] = (-3.0, 2.0)  # a - b * air mass
    day_cloud_reflectance: float = 0.25
    day_cloud_bt: float = 290.0
    # By night, broken cloud shows in standard deviations over 5 x 5 pixels above both of these.
    broken_cloud_bt: float = 2.0
    broken_cloud_difference: float = 0.5
    # Pixels around cloud and water that are flagged as their edge.
    cloud_edge: int = 1
    water_edge: int = 1

    # Candidates.
    least_bt: float = 280.0
    least_bt_by_sun: tuple[float, float] = (310.5, 0.3)
    least_day_difference_by_sun: tuple[float, float] = (1.75, 0.0049)
    least_night_difference: float = -5.0
    high_pass_by_sun: tuple[float, float] = (2.5, 0.012)
    least_high_pass: float = 0.5
    # This far above both candidate thresholds, a pixel needs no contrast: it may lie inside a fire.
    high_pass_exemption: float = 20.0

    # Sunlight.
    glint_angle: float = 5.0
    glint_visible_ratio: float = 0.7
    glint_thermal_ratio: float = 0.0195
    glint_cloud_window: int = 15
    # Radiance at 3.9 um that an overhead sun adds for each unit of reflectance at 0.6 um.
    reflected_radiance: float = 3.0

    # Background.
    largest_window: int = 15
    background_share: float = 0.65
    background_difference: float = 10.0
    # Valid pixels within 7 x 7 that serve a strong fire, where no window has its share.
    least_background: int = 4

    # Confirmation: how far a fire stands above its background.
    margin: float = 2.5
    spreads: float = 2.0
    bt_margin: float = 2.0
    # The most of a fire's excess that shows at 10.8 um, and in 10.8 um less 12.0 um.
    thermal_share: float = 0.4
    split_window_share: float = 0.2
    strong_margin: float = 4.0
    certain_margin: float = 10.0
    peak_bt_margin: float = 1.0
    # The sun lights cloud tops for a while after it has set.
    faint_solar_zenith: float = 95.0
    faint_margin: float = 1.0
    faint_spreads: float = 4.0
    faint_lead: float = 0.4
    faint_window: int = 11
    faint_wide_spreads: float = 5.5
    # Among dunes a rock passes for a faint fire, every night.
    faint_on_bare_ground: bool = False
    fringe_margin: float = 1.0

    # Confidence: where each ramp leaves 0 and reaches 1, with a high sun and from this angle on.
    confidence_low_sun: float = 60.0
    confidence_bt_high_sun: tuple[float, float] = (287.0, 327.0)
    confidence_bt_low_sun: tuple[float, float] = (280.0, 310.0)
    confidence_bt_spreads: tuple[float, float] = (0.9, 6.0)
    confidence_difference_spreads_high_sun: tuple[float, float] = (2.0, 6.0)
    confidence_difference_spreads_low_sun: tuple[float, float] = (1.5, 5.0)
    # The least of the ramps for cloud and water: a large fire on a coast is still a fire.
    confidence_edge_floor: float = 0.1

    def __post_init__(self) -> None:
        for name in ("glint_cloud_window", "largest_window", "faint_window"):
            check_window(name, getattr(self, name), 5)
        for name in ("background_share", "confidence_edge_floor"):
            if not 0 < getattr(self, name) <= 1:
                raise ValueError(f"{name} must be above 0, and 1 at most")
        if self.least_background < 1 or self.confidence_low_sun <= 0:
            raise ValueError("least_background and confidence_low_sun must be above 0")
        for name, value in vars(self).items():
            if name.endswith(("margin", "edge")) and value < 0:
                raise ValueError(f"{name} must not be negative")
            if name.startswith("confidence") and isinstance(value, tuple) and value[0] >= value[1]:
                raise ValueError(f"{name} must rise from its first value to its second")
