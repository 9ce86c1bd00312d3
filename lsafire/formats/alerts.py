"""An alert in words, and as GeoJSON, CAP 1.2 and Atom.

An alert is a mapping: `id`, `lon`, `lat`, and the properties of the collection `alerts`.
"""

import re
from collections.abc import Iterable, Mapping
from datetime import UTC, datetime, timedelta
from typing import Any
from xml.etree.ElementTree import Element, SubElement, tostring

from lsafire.formats.kml import NOT_IN_XML
from lsafire.imagers import SERVICES
from lsafire.model.times import rfc3339_seconds
from lsafire.science.alerts import Kind

Alert = Mapping[str, Any]

UNVERIFIED = "This is an unverified satellite detection."
EXERCISE = "EXERCISE, simulated data: "
# Two pixels: a fire can lie anywhere in the blur of the pixel that shows it.
CAP_RADIUS_PIXELS = 2


def title(alert: Alert) -> str:
    where, power = _place(alert), _power(alert)
    text = {
        Kind.NEW: f"New fire: {where}, {power}",
        Kind.GROWING: f"Fire growing: {where}, {power}",
        Kind.QUIET: f"Fire no longer seen: {where}",
        Kind.DIGEST: f"{alert.get('fire_count') or 0:,} more new or growing fires",
        Kind.FEED_STOPPED: "Satellite data have stopped: no fire alerts for now",
        Kind.FEED_RESUMED: "Satellite data are back",
        Kind.TEST: "Test of lsafire's alerts",
    }[Kind(alert["kind"])]
    return " ".join((EXERCISE * alert["exercise"] + text).split())  # it can become a mail's header


def message(alert: Alert, base_url: str, now: datetime | None = None) -> str:
    """With `now`, it also gives the age of what it tells."""
    kind, time = Kind(alert["kind"]), _when(alert["time"], now)
    if kind is Kind.FEED_STOPPED:
        lines = [f"No image of your area has come since {time}. Silence now does not mean no fire."]
    elif kind is Kind.FEED_RESUMED:
        lines = [f"The image of {time} covers your area. Alerts go on."]
    elif kind is Kind.TEST:
        lines = ["This address works. There is no fire."]
    else:
        lines = [*_about_fire(alert, now), UNVERIFIED]
    if alert["exercise"]:
        lines.insert(0, "This is an exercise with simulated data. There is no fire.")
    return "\n".join([*lines, f"Map: {map_url(alert, base_url)}", f"For: {alert['subscription']}"])


def _about_fire(alert: Alert, now: datetime | None) -> list[str]:
    kind, seen = Kind(alert["kind"]), _when(alert["last_seen"], now)
    within = [each for each in (alert["province"], alert["country"]) if each]
    lines = [f"Place: {', '.join([_place(alert), *within])} ({_coordinates(alert)})"]
    if kind is Kind.DIGEST:
        lines.insert(0, "There are too many fires for a message each. The strongest of these:")
    if kind is Kind.QUIET:
        lines.append(f"Last seen: {seen}, at {_power(alert)}")
        lines.append("It may be out, or too weak to see, or hidden by cloud.")
    else:
        lines.append(f"Seen: {seen}, by {SERVICES[alert['service']].imager.title}")
        # An alert made from a backlog has no trend, even if its title says that the fire grows.
        trend = alert["trend"] or (None if kind is Kind.GROWING else "trend not yet known")
        lines.append(f"Power: {_power(alert)}" + (f", {trend}" if trend else ""))
    if alert["start"] < alert["last_seen"]:
        lines.append(f"First seen: {_when(alert['start'], now)}")
    danger = alert["danger"] and f"{alert['danger'].replace('_', ' ')} (FWI {alert['fwi']:.0f})"
    return [*lines, f"Fire danger that day: {danger or 'no forecast is stored'}"]


def map_url(alert: Alert, base_url: str) -> str:
    if alert.get("event_id") is None:
        return f"{base_url}/map"
    view = f"{alert['lon']:.3f},{alert['lat']:.3f},10"
    return f"{base_url}/map#view={view}&service={alert['service']}&show=event:{alert['event_id']}"


def as_feature(alert: Alert, base_url: str, now: datetime) -> dict[str, Any]:
    properties = {
        name: rfc3339_seconds(value) if isinstance(value, datetime) else value
        for name, value in alert.items()
        if name not in ("id", "lon", "lat")
    }
    point = {"type": "Point", "coordinates": [alert.get("lon"), alert.get("lat")]}
    words = {"title": title(alert), "message": message(alert, base_url, now)}
    return {
        "type": "Feature",
        "id": alert["id"],
        "geometry": None if alert.get("lon") is None else point,
        "properties": properties | words | {"url": map_url(alert, base_url)},
    }


def as_cap(alert: Alert, base_url: str) -> bytes:
    def stamp(time: datetime) -> str:
        return rfc3339_seconds(time).replace("Z", "-00:00")  # CAP forbids the Z

    is_quiet = alert["kind"] == Kind.QUIET
    root = Element("alert", xmlns="urn:oasis:names:tc:emergency:cap:1.2")
    _add(
        root,
        identifier=f"lsafire-{alert['issued']:%Y%m%d%H%M%S}-{alert['id']}",
        sender=re.sub(r"[\s,<&]", "_", base_url),
        sent=stamp(alert["issued"]),
        status="Exercise" if alert["exercise"] else "Actual",
        msgType="Alert",
        scope="Public",
        incidents=alert["event_id"],
    )
    info = SubElement(root, "info")
    _add(
        info,
        language="en",
        category="Fire",
        event="Fire seen by satellite",
        urgency="Past" if is_quiet else "Unknown",
        severity="Unknown",
        certainty="Unknown" if is_quiet else "Likely",
        onset=stamp(alert["start"]),
        senderName="lsafire",
        headline=title(alert),
        description=message(alert, base_url),
        web=map_url(alert, base_url),
    )
    _add(SubElement(info, "parameter"), valueName="frp_mw", value=alert["frp"])
    radius_km = CAP_RADIUS_PIXELS * SERVICES[alert["service"]].grid.step / 1000
    circle = f"{alert['lat']:.4f},{alert['lon']:.4f} {radius_km:.0f}"
    _add(SubElement(info, "area"), areaDesc=_place(alert), circle=circle)
    return bytes(tostring(root, "utf-8", xml_declaration=True))


def as_atom(alerts: Iterable[Alert], base_url: str, links: Mapping[str, str]) -> bytes:
    """`links` are the feed's addresses by relation; `self` is also its id."""
    namespaces = {"xmlns": "http://www.w3.org/2005/Atom"}
    root = Element("feed", namespaces | {"xmlns:georss": "http://www.georss.org/georss"})
    listed = list(alerts)
    updated = max((each["issued"] for each in listed), default=datetime.fromtimestamp(0, UTC))
    _add(
        root,
        id=links["self"],
        title="Fire alerts",
        subtitle=UNVERIFIED,
        updated=rfc3339_seconds(updated),
    )
    _add(SubElement(root, "author"), name="lsafire")
    for relation, address in links.items():
        SubElement(root, "link", rel=relation, href=address)
    for alert in listed:
        entry, own = SubElement(root, "entry"), f"{base_url}/collections/alerts/items/{alert['id']}"
        _add(entry, id=own, title=title(alert), updated=rfc3339_seconds(alert["issued"]))
        _add(entry, content=message(alert, base_url))
        _add(entry, **{"georss:point": f"{alert['lat']} {alert['lon']}"})
        SubElement(entry, "link", rel="alternate", href=map_url(alert, base_url))
        SubElement(entry, "link", rel="related", type="application/cap+xml", href=f"{own}?f=cap")
    return bytes(tostring(root, "utf-8", xml_declaration=True))


def _add(parent: Element, /, **children: object) -> None:
    for name, value in children.items():
        SubElement(parent, name).text = NOT_IN_XML.sub("\ufffd", str(value))


def _place(alert: Alert) -> str:
    return str(alert.get("place") or _coordinates(alert)) if alert.get("lon") is not None else ""


def _coordinates(alert: Alert) -> str:
    lon, lat = alert["lon"], alert["lat"]
    return f"{abs(lat):.3f} {'NS'[lat < 0]}, {abs(lon):.3f} {'EW'[lon < 0]}"


def _power(alert: Alert) -> str:
    return f"{alert['frp']:,.0f} MW" if alert.get("frp") else "power unknown"


def _when(time: datetime, now: datetime | None) -> str:
    text = f"{time.astimezone(UTC):%Y-%m-%d %H:%M} UTC"
    if now is None:
        return text
    hours, minutes = divmod(max((now - time) // timedelta(minutes=1), 0), 60)
    age = f"{hours // 24} days" if hours >= 48 else f"{hours} h " * bool(hours) + f"{minutes} min"
    return f"{text}, {age} ago"
