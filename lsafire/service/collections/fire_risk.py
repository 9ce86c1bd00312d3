"""`fire-risk`: the fire weather indices and the classes of risk, day by day."""

from datetime import timedelta

from lsafire.model.bounds import Box, Extent, Period
from lsafire.model.gridded import Axes, Quantity
from lsafire.model.slot import Source
from lsafire.science.risk.classes import CLASS_AREA, PUBLISHED_TABLE, ClassTable
from lsafire.service import pictures
from lsafire.service.coverages.api import coverage_api
from lsafire.service.coverages.source import CoverageSource
from lsafire.service.edr import edr_api
from lsafire.service.http.context import RequestContext
from lsafire.service.http.routes import Api, Collection, Document
from lsafire.service.risk import edr, reading
from lsafire.service.risk import maps as risk_maps
from lsafire.service.risk.reading import quantities
from lsafire.settings import Settings
from lsafire.store.risk import reader as store


def collection(settings: Settings) -> Collection:
    parameters = (*reading.WHICH_MAPS, reading.RESOLUTION_PARAMETER)
    fields = list(quantities(PUBLISHED_TABLE).values())
    optional = (reading.DANGER_CLASSES,)
    usual = [each for each in fields if each not in optional]
    source = CoverageSource(usual, _axes, reading.offer, parameters, _quantities, optional)
    return Collection(
        "fire-risk",
        "Fire risk",
        "The Canadian fire weather indices for each day, and classes of fire risk by type of"
        " vegetation for southern Europe, by the method of the LSA SAF's Fire Risk Map.",
        ("fire risk", "fire weather index", "FWI", "FRM"),
        _extent,
        (
            coverage_api(source),
            edr_api(edr.ENDPOINTS, fields, lambda context: [*_quantities(context), *optional]),
            Api("map", risk_maps.ENDPOINTS, pictures.CONFORMANCE, _describe_maps),
        ),
    )


def _stored(context: RequestContext) -> store.RiskExtent | None:
    with context.database.read() as connection:
        return store.stored_extent(connection)


def _table(context: RequestContext) -> ClassTable:
    with context.database.read() as connection:
        return store.class_table(connection) or PUBLISHED_TABLE


def _quantities(context: RequestContext) -> list[Quantity]:
    described = quantities(_table(context))
    return [described[name] for name in reading.field_names(context)]


def _axes(context: RequestContext) -> Axes:
    stored = _stored(context)
    return reading.axes_around(stored.bounds if stored else CLASS_AREA, reading.RESOLUTION)


def _extent(context: RequestContext) -> Extent:
    if (stored := _stored(context)) is None:
        return Extent()
    first, last = map(reading.whole_day, (stored.first_day, stored.last_day))
    box = reading.axes_around(stored.bounds, reading.RESOLUTION).box
    return Extent(Box(*box), Period(first.start, last.end - timedelta(seconds=1)))


def _describe_maps(context: RequestContext, document: Document) -> None:
    pictures.describe(context, document)
    document["class_table"] = _table(context).as_plain()
    with context.database.read() as connection:
        if (stored := store.stored_extent(connection)) is None:
            return
        document["periods"] = store.stored_periods(connection)
        recent = stored.last_day - timedelta(hours=max(stored.leads))
        document["default_day"] = reading.current_day(store.find_maps(connection, recent))
    document |= {"leads": stored.leads, "sources": stored.sources, "updated": stored.stored}
    if Source.SIMULATED in stored.sources:
        document["description"] += " It holds simulated maps, which are not for real use."
