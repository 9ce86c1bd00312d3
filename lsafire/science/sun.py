"""The sun's place in the sky, to about 0.01 degree (the Astronomical Almanac's short formulas)."""

import numpy as np

from lsafire.model.arrays import Floats, Times

J2000 = np.datetime64("2000-01-01T12:00:00")
RADIANS = np.pi / 180  # in a degree. On an image, multiplying is many times faster than np.radians


def subsolar_point(time: Times) -> tuple[Floats, Floats]:
    """Longitude and latitude, in radians, where the sun is overhead."""
    days = (time - J2000) / np.timedelta64(1, "D")
    anomaly = np.radians(357.529 + 0.98560028 * days)
    ecliptic = np.radians(
        280.459 + 0.98564736 * days + 1.915 * np.sin(anomaly) + 0.020 * np.sin(2 * anomaly)
    )
    obliquity = np.radians(23.439 - 3.6e-7 * days)
    right_ascension = np.arctan2(np.cos(obliquity) * np.sin(ecliptic), np.cos(ecliptic))
    sidereal = np.radians(280.46061837 + 360.98564736629 * days)
    declination = np.arcsin(np.sin(obliquity) * np.sin(ecliptic))
    return (right_ascension - sidereal) % (2 * np.pi), declination


def towards_sun(time: Times, lon: Floats, lat: Floats) -> tuple[Floats, Floats, Floats]:
    """East, north and up parts of the unit vector to the sun, in the precision of `lon`."""
    sun_lat, hour_angle, along = _angles(time, lon, lat)
    in_meridian = np.cos(sun_lat) * np.cos(hour_angle)
    sin_lat, cos_lat = np.sin(along), np.cos(along)
    return (
        -np.cos(sun_lat) * np.sin(hour_angle),
        cos_lat * np.sin(sun_lat) - sin_lat * in_meridian,
        sin_lat * np.sin(sun_lat) + cos_lat * in_meridian,
    )


def solar_zenith(time: Times, lon: Floats, lat: Floats) -> Floats:
    """The sun's angle from the vertical, in degrees."""
    sun_lat, hour_angle, along = _angles(time, lon, lat)
    up = np.sin(along) * np.sin(sun_lat) + np.cos(along) * (np.cos(sun_lat) * np.cos(hour_angle))
    return np.asarray(np.arccos(np.clip(up, -1, 1)) * (1 / RADIANS))


def _angles(time: Times, lon: Floats, lat: Floats) -> tuple[Floats, Floats, Floats]:
    """The sun's latitude, its hour angle and the place's latitude, in radians."""
    sun_lon, sun_lat = (np.asarray(angle, lon.dtype) for angle in subsolar_point(time))
    return sun_lat, lon * RADIANS - sun_lon, lat * RADIANS
