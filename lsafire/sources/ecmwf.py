"""ECMWF's open forecasts. An index gives each field's bytes, so only those needed are fetched."""

import json
from collections.abc import Iterator, Mapping, Sequence
from contextlib import suppress
from datetime import datetime, timedelta
from functools import partial
from pathlib import Path

from lsafire.errors import SourceError
from lsafire.sources.http import TRY_LATER, AbsentError, Call, Client, Expected
from lsafire.sources.source import (
    Content,
    DataSource,
    Feed,
    Item,
    Selection,
    on_request,
    steps_back,
)

DAY = timedelta(days=1)
SEARCHED = 8 * DAY  # for the newest runs
FIELDS = ("2t", "2d", "10u", "10v", "tp")
# By a run's hour, the steps that end at 12 UTC. A day's rain is counted from the noon before it.
STEPS: Mapping[int, Mapping[int, Sequence[str]]] = {
    12: dict.fromkeys((24, 48, 72), FIELDS),
    0: {12: ("tp",)} | dict.fromkeys((36, 60, 84), FIELDS),
}
INDEX = Expected("an index", rb"\s*\{", 10 * 10**6)
MESSAGE = Expected("a GRIB message", rb"GRIB", 50 * 10**6)


def _runs(hour: int, client: Client, selection: Selection) -> Iterator[Item]:
    last = selection.end.replace(hour=hour, minute=0, second=0, microsecond=0)
    for run in filter(selection.holds, steps_back(last, selection.start or last - SEARCHED, DAY)):
        with suppress(AbsentError):
            # Steps are published in order, so the last one tells that all are there.
            client.head(Call(f"{_path(run, max(STEPS[hour]))}.grib2"))
            yield Item(
                f"ifs {run:%Y%m%d%H}", run, Content.FORECAST, partial(_download, client, run)
            )


def _path(run: datetime, step: int) -> str:
    return f"/{run:%Y%m%d/%H}z/ifs/0p25/oper/{run:%Y%m%d%H}0000-{step}h-oper-fc"


def _download(client: Client, run: datetime, folder: Path) -> list[Path]:
    files = []
    for step, names in STEPS[run.hour].items():
        path = _path(run, step)
        index = Call(f"{path}.index")
        parts = client.read(index, INDEX, _surface_fields)
        if absent := [name for name in names if name not in parts]:
            raise SourceError(client.explain(index, f"lists no {', no '.join(absent)}", TRY_LATER))
        # One range a request, as the copies in the clouds take no more.
        files += [
            client.download(
                Call(f"{path}.grib2", part=parts[name]),
                MESSAGE,
                folder / f"{Path(path).name}-{name}.grib2",
            )
            for name in names
        ]
    return files


def _surface_fields(index: bytes) -> dict[str, range]:
    return {
        each["param"]: range(each["_offset"], each["_offset"] + each["_length"])
        for each in map(json.loads, filter(bytes.strip, index.splitlines()))
        if each.get("levtype") == "sfc" and each["_length"] > 0
    }


SOURCE = DataSource(
    name="ecmwf",
    title="Weather forecast (ECMWF)",
    url="https://data.ecmwf.int/forecasts",
    credit="Based on ECMWF's open data, under CC BY 4.0.",
    feeds=(Feed("12z", partial(_runs, 12)), Feed("00z", partial(_runs, 0), on_request)),
    interval=timedelta(minutes=15),
    history=3 * DAY,
    # A run is ready within 9 hours, and the next one a day later.
    late_after=timedelta(hours=36),
    in_order=True,
    if_empty="ECMWF keeps about four days; docs/reference/sources.md names a copy that keeps more.",
)
