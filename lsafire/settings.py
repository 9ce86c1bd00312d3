"""The settings file: TOML, with one table for each field of `Settings`."""

import json
import tomllib
from collections.abc import Mapping
from dataclasses import asdict, dataclass, field
from pathlib import Path
from typing import Any

from pydantic import ConfigDict, TypeAdapter, ValidationError

from lsafire.errors import SettingsError
from lsafire.science.detection.fta_settings import FtaSettings
from lsafire.science.detection.observation import DetectionSettings
from lsafire.science.detection.power import FrpSettings
from lsafire.science.detection.roberts2005 import Roberts2005Settings
from lsafire.science.energy.settings import EmissionSettings, EnergySettings
from lsafire.science.events.summary import EventSettings
from lsafire.science.risk.cases import CalibrationSettings
from lsafire.science.risk.chain import RiskSettings
from lsafire.science.validation.comparison import ValidationSettings
from lsafire.service_settings import ServiceSettings


@dataclass(frozen=True)
class Settings:
    # A misspelt name must not leave a default in force unnoticed.
    __pydantic_config__ = ConfigDict(extra="forbid", allow_inf_nan=False)

    detection: DetectionSettings = field(default_factory=DetectionSettings)
    fta: FtaSettings = field(default_factory=FtaSettings)
    frp: FrpSettings = field(default_factory=FrpSettings)
    roberts2005: Roberts2005Settings = field(default_factory=Roberts2005Settings)
    risk: RiskSettings = field(default_factory=RiskSettings)
    calibration: CalibrationSettings = field(default_factory=CalibrationSettings)
    energy: EnergySettings = field(default_factory=EnergySettings)
    emissions: EmissionSettings = field(default_factory=EmissionSettings)
    validation: ValidationSettings = field(default_factory=ValidationSettings)
    events: EventSettings = field(default_factory=EventSettings)
    service: ServiceSettings = field(default_factory=ServiceSettings)


def load_settings(path: Path | None) -> Settings:
    """The defaults, with the file's values in their place."""
    if path is None:
        return Settings()
    try:
        content = path.read_bytes()
        is_utf16 = content[:2] in (b"\xff\xfe", b"\xfe\xff")
        tables = tomllib.loads(content.decode("utf-16" if is_utf16 else "utf-8-sig"))
    except OSError as error:
        raise SettingsError(
            f"{path} cannot be read ({error.strerror}). Check the settings file's path."
        ) from None
    except UnicodeDecodeError:
        raise SettingsError(f"{path} is not UTF-8 text. Save it as UTF-8.") from None
    except tomllib.TOMLDecodeError as error:
        raise SettingsError(f"{path} is not TOML: {error}. Correct that line.") from None
    return settings_from(tables, path)


def settings_from(tables: Mapping[str, Any], origin: Path | str) -> Settings:
    """The defaults, with the tables' values in their place. Errors name the origin."""
    try:
        # By way of JSON, strict checks take a table for a dataclass, but no text for a number.
        return TypeAdapter(Settings).validate_json(json.dumps(tables, default=str), strict=True)
    except ValidationError as error:
        first = error.errors()[0]
        name = ".".join(map(str, first["loc"]))
        if first["type"] == "unexpected_keyword_argument":
            cause = f"names {name}, which is not a setting"
        else:
            cause = f"has a wrong {name}: {first['msg'].removeprefix('Value error, ')}"
        raise SettingsError(f"{origin} {cause}. See docs/reference/settings.md.") from None


def departures(settings: Settings, *sections: str) -> dict[str, Any]:
    """The values in these sections that differ from the defaults, by dotted name."""
    chosen, defaults = asdict(settings), asdict(Settings())
    return {
        f"{section}.{name}": value
        for section in sections
        for name, value in chosen[section].items()
        if value != defaults[section][name]
    }
