"""Turns what callers hand over into what the algorithms take."""

import os
from collections.abc import Mapping
from dataclasses import fields
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike, DTypeLike

from lsafire.errors import SettingsError
from lsafire.imagers import DEFAULT_SERVICE
from lsafire.model.arrays import Floats, Times
from lsafire.model.imager import Imager
from lsafire.science.detection.detectors import ImagerSettings
from lsafire.settings import Settings, load_settings, settings_from

# A settings file, or its tables.
SettingsLike = Mapping[str, Mapping[str, Any]] | str | os.PathLike[str] | None


def as_imager_settings(given: SettingsLike, imager: Imager) -> ImagerSettings:
    """In a dict, the tables that name no imager are for the image's own."""
    if isinstance(given, Mapping) and imager != DEFAULT_SERVICE.imager:
        names = {each.name for each in fields(ImagerSettings)}
        bare = {name: table for name, table in given.items() if name in names}
        if bare and imager.name not in given:
            given = {name: given[name] for name in given if name not in bare} | {imager.name: bare}
    return as_settings(given).of(imager)


def as_settings(given: SettingsLike) -> Settings:
    try:
        if isinstance(given, Mapping):
            return settings_from(given, "settings")
        return load_settings(None if given is None else Path(given))
    except SettingsError as error:
        raise ValueError(str(error)) from None


def as_floats(values: ArrayLike, precision: DTypeLike) -> Floats:
    """With NaN for masked and infinite values. The caller's array is never written to."""
    if isinstance(values, np.ma.MaskedArray):
        values = np.where(values.mask, np.nan, values.data)
    floats: Floats = np.asarray(values, precision)
    infinite = np.isinf(floats)
    return np.where(infinite, np.nan, floats) if infinite.any() else floats


def as_times(name: str, values: Any) -> Times:
    """One or more times, in UTC. A time without a zone is taken to be in UTC."""
    times = np.ravel(values)
    if times.dtype.kind not in "MOU":
        raise ValueError(f"{name} must hold dates or times, not numbers")
    try:
        in_utc = pd.to_datetime(times, utc=True, format="ISO8601").tz_localize(None)
    except ValueError:
        raise ValueError(f"{name} must be in ISO 8601, such as 2021-08-15T23:00Z") from None
    return np.asarray(in_utc.to_numpy("datetime64[ms]"))


def as_dates(name: str, values: Any) -> Times:
    """One or more dates, each as it reads in its own zone."""
    if np.isnat(as_times(name, values)).any():
        raise ValueError(f"{name} has a missing date")
    dates = [pd.Timestamp(each).date() for each in pd.Index(np.ravel(values))]
    return np.array(dates, "datetime64[D]")
