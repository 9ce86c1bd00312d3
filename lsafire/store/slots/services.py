"""Which service a sum means if it names none. Services overlap, so they are never added."""

from sqlalchemy import ColumnElement, Connection, and_, exists, func, or_, select

from lsafire.imagers import DEFAULT_SERVICE, SERVICES
from lsafire.model.bounds import Period
from lsafire.model.slot import Product, Service
from lsafire.science.energy.steps import as_time, slots_within
from lsafire.store.ids import END, EPOCH
from lsafire.store.tables.slots import slots

RULE = f"{DEFAULT_SERVICE} if the period has any of its slots, and else the service that has most"


def default_service(
    connection: Connection,
    period: Period,
    product: Product | None = Product.FRP_PIXEL,
    source: str | None = None,
) -> Service:
    """By `RULE`, among the slots of a product and source. None stands for any.

    A period that has no slots takes the service of all that is stored.
    """
    chosen = [slots.c.product == product.value] if product else []
    chosen += [slots.c.source == str(source)] if source else []
    for each in dict.fromkeys([period, Period()]):
        if connection.scalar(select(exists().where(*chosen, _during(each, DEFAULT_SERVICE)))):
            return DEFAULT_SERVICE
        during = or_(*(_during(each, service) for service in SERVICES.values()))
        query = select(slots.c.service, func.count(slots.c.time.distinct())).where(*chosen, during)
        counts = dict(connection.execute(query.group_by(slots.c.service)).all())
        if counts:
            return max(SERVICES.values(), key=lambda service: counts.get(service, 0))
    return DEFAULT_SERVICE


def _during(period: Period, service: Service) -> ColumnElement[bool]:
    """The slots that a series of the period would sum."""
    first, last = (
        min(max(time, EPOCH), END) for time in (period.start or EPOCH, period.end or END)
    )
    start, end = slots_within(first, last, int(service.repeat_cycle.total_seconds()))
    return and_(
        slots.c.service == service, slots.c.time >= as_time(start), slots.c.time < as_time(end)
    )
