"""The settings file: TOML, with a table for each field of `Settings` and of `ImagerSettings`."""

import json
from collections.abc import Mapping
from dataclasses import asdict, dataclass, field, fields, replace
from pathlib import Path
from typing import Any, TypeVar

from pydantic import ConfigDict, TypeAdapter, ValidationError

from lsafire.errors import SettingsError
from lsafire.imagers import DEFAULT_SERVICE, IMAGERS
from lsafire.model.imager import Imager
from lsafire.science.alerts import AlertSettings
from lsafire.science.detection.detectors import ImagerSettings
from lsafire.science.energy.settings import EmissionSettings, EnergySettings
from lsafire.science.events.summary import EventSettings
from lsafire.science.risk.cases import CalibrationSettings
from lsafire.science.risk.chain import RiskSettings
from lsafire.science.validation.comparison import ValidationSettings
from lsafire.settings.service import ServiceSettings
from lsafire.settings.sources import SourcesSettings
from lsafire.settings.toml_text import LARGEST_BYTES, parse_toml

T = TypeVar("T")


@dataclass(frozen=True)
class Settings:
    # A misspelt name must not leave a default in force unnoticed.
    __pydantic_config__ = ConfigDict(extra="forbid", allow_inf_nan=False)

    risk: RiskSettings = field(default_factory=RiskSettings)
    calibration: CalibrationSettings = field(default_factory=CalibrationSettings)
    energy: EnergySettings = field(default_factory=EnergySettings)
    emissions: EmissionSettings = field(default_factory=EmissionSettings)
    validation: ValidationSettings = field(default_factory=ValidationSettings)
    events: EventSettings = field(default_factory=EventSettings)
    alerts: AlertSettings = field(default_factory=AlertSettings)
    service: ServiceSettings = field(default_factory=ServiceSettings)
    sources: SourcesSettings = field(default_factory=SourcesSettings)
    imagers: Mapping[str, ImagerSettings] = field(
        default_factory=lambda: {name: _imager_settings(name, {}) for name in IMAGERS}
    )

    def of(self, imager: Imager) -> ImagerSettings:
        return self.imagers[imager.name]


def load_settings(path: Path | None) -> Settings:
    """The defaults, with the file's values in their place."""
    if path is None:
        return Settings()
    try:
        with path.open("rb") as stream:
            content = stream.read(LARGEST_BYTES + 1)
        if len(content) > LARGEST_BYTES:
            raise SettingsError(
                f"{path} is over the limit of {LARGEST_BYTES // 10**6} MB."
                " Check the settings file's path."
            )
        tables = parse_toml(content)
    except OSError as error:
        raise SettingsError(
            f"{path} cannot be read ({error.strerror}). Check the settings file's path."
        ) from None
    except UnicodeDecodeError:
        raise SettingsError(f"{path} is not UTF-8 text. Save it as UTF-8.") from None
    except ValueError as error:
        raise SettingsError(f"{path} is not TOML: {error}. Correct that line.") from None
    return settings_from(tables, path)


def settings_from(tables: Mapping[str, Any], origin: Path | str) -> Settings:
    """The defaults, with the tables' values in their place. Errors name the origin."""
    general = dict(tables)
    given = {name: general.pop(name, {}) for name in IMAGERS if name != _UNNAMED}
    own_tables = [each.name for each in fields(ImagerSettings)]
    given[_UNNAMED] = {name: general.pop(name) for name in own_tables if name in general}
    try:
        if "imagers" in general:
            raise ValueError("names imagers, which is not a setting")
        imagers = {name: _imager_settings(name, given[name]) for name in IMAGERS}
        return replace(_validated(_SETTINGS, general), imagers=imagers)
    except ValueError as error:
        raise SettingsError(f"{origin} {error}. See docs/reference/settings.md.") from None


def departures(settings: Settings, imager: Imager, *tables: str) -> dict[str, Any]:
    """The values in these tables of an imager that differ from its defaults, by dotted name."""
    chosen, defaults = asdict(settings.of(imager)), asdict(_imager_settings(imager.name, {}))
    return {
        f"{table}.{name}": value
        for table in tables
        for name, value in chosen[table].items()
        if value != defaults[table][name]
    }


# The imager whose tables have no prefix: [frp] is SEVIRI's, and another has [NAME.frp].
_UNNAMED = DEFAULT_SERVICE.imager.name
_SETTINGS = TypeAdapter(Settings)
_IMAGER_SETTINGS = TypeAdapter(ImagerSettings)


def _imager_settings(name: str, given: Any) -> ImagerSettings:
    prefix = "" if name == _UNNAMED else f"{name}."
    return _validated(_IMAGER_SETTINGS, _merged(IMAGERS[name].settings, given), prefix)


def _merged(defaults: Any, given: Any) -> Any:
    if not (isinstance(defaults, Mapping) and isinstance(given, Mapping)):
        return given
    return {**defaults, **{key: _merged(defaults.get(key), given[key]) for key in given}}


def _validated(kind: TypeAdapter[T], tables: Any, prefix: str = "") -> T:
    try:
        # By way of JSON, strict checks take a table for a dataclass, but no text for a number.
        return kind.validate_json(json.dumps(tables, default=str), strict=True)
    except ValidationError as error:
        first = error.errors()[0]
        name = (prefix + ".".join(map(str, first["loc"]))).rstrip(".")
        if first["type"] == "unexpected_keyword_argument":
            raise ValueError(f"names {name}, which is not a setting") from None
        cause = first["msg"].removeprefix("Value error, ")
        raise ValueError(f"has a wrong {name}: {cause}") from None
