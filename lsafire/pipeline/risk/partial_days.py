"""Joins a day whose rain begins in one download and ends in another, whichever comes first."""

from lsafire.errors import InputError
from lsafire.formats.weather.days import WeatherDay
from lsafire.pipeline.results import Notice
from lsafire.science.risk.maps import Run
from lsafire.science.risk.weather import GriddedWeather, Half
from lsafire.store.postgres.database import Database
from lsafire.store.risk.history import maps_of_run
from lsafire.store.risk.partial_days import KeptHalf, keep_half


def completed(
    database: Database, run: Run, day: WeatherDay, half: Half, weather: GriddedWeather
) -> GriddedWeather | None:
    """Keeps this half. Returns the whole day, if the other half has been given."""
    halves = keep_half(database, run, day.grid, half, KeptHalf(day.model, weather))
    if len(halves) < len(Half):
        return None
    evening, morning = halves[Half.EVENING], halves[Half.MORNING]
    if evening.model != morning.model:
        raise InputError(
            day.file,
            f"has half of the rain of {day.day}, which begins as {evening.model}'s and ends as"
            f" {morning.model}'s",
            "Give both days' files together, and name the model with --reanalysis",
        )
    return day.whole(evening.weather, morning.weather)


def without_evening(database: Database, run: Run, morning: WeatherDay) -> Notice | InputError:
    """What to tell the user of a morning that stays alone."""
    if morning.lack:
        return morning.lack
    with database.read() as connection:
        is_stored = bool(maps_of_run(connection, run))
    return Notice(
        f"{morning.day} {'stays as it is' if is_stored else 'is left out'}, as its rain begins at"
        " 12:00 UTC the day before. It is computed when that day's file is given."
    )
