"""KML 2.2, written from batches of rows. Each placemark has its time, for a time slider."""

import re
from collections.abc import Iterable, Iterator, Mapping, Sequence
from datetime import datetime
from typing import Any
from xml.sax.saxutils import escape

import shapely

NOT_IN_XML = re.compile("[\0-\x08\x0b\x0c\x0e-\x1f\ufffe\uffff]")
# Colours are opacity, blue, green and red.
_STYLE = (
    '<Style id="fire"><IconStyle><color>ff1040e0</color></IconStyle>'
    "<LabelStyle><scale>0</scale></LabelStyle><LineStyle><color>ff1040e0</color></LineStyle>"
    "<PolyStyle><color>601040e0</color></PolyStyle></Style>"
)


def write_kml(
    name: str,
    fields: Mapping[str, str],
    times: Sequence[str],
    has_geometry: bool,
    batches: Iterable[Sequence[Sequence[Any]]],
) -> Iterator[bytes]:
    """`fields` gives KML's type of each value in a row, the first of which is the id. The
    geometry follows them, as WKB. `times` names the field of the instant, or of a start and an end.
    """
    schema = "".join(f'<SimpleField name="{key}" type="{kind}"/>' for key, kind in fields.items())
    head = (
        '<?xml version="1.0" encoding="UTF-8"?>\n<kml xmlns="http://www.opengis.net/kml/2.2">'
        f'<Document><name>{_text(name)}</name>{_STYLE}<Schema name="{name}" id="fields">{schema}'
        "</Schema>\n"
    )
    for rows in batches:
        marks = (
            _placemark(
                dict(zip(fields, row, strict=False)),
                times,
                row[len(fields)] if has_geometry else b"",
            )
            for row in rows
        )
        yield (head + "".join(marks)).encode()
        head = ""
    yield f"{head}</Document></kml>\n".encode()


def _placemark(values: dict[str, Any], times: Sequence[str], wkb: bytes | None) -> str:
    when = [_text(values[each]) for each in times if each in values]
    period = ""
    if len(when) == 2:
        period = f"<TimeSpan><begin>{when[0]}</begin><end>{when[1]}</end></TimeSpan>"
    elif when:
        period = f"<TimeStamp><when>{when[0]}</when></TimeStamp>"
    data = "".join(
        f'<SimpleData name="{key}">{_text(value)}</SimpleData>'
        for key, value in values.items()
        if value is not None
    )
    return (
        f"<Placemark><name>{_text(values.get('place') or values['id'])}</name>{period}"
        f'<styleUrl>#fire</styleUrl><ExtendedData><SchemaData schemaUrl="#fields">{data}'
        f"</SchemaData></ExtendedData>{_shape(shapely.from_wkb(bytes(wkb))) if wkb else ''}"
        "</Placemark>\n"
    )


def _shape(geometry: shapely.Geometry) -> str:
    if isinstance(geometry, shapely.Point):
        return f"<Point>{_coordinates(geometry)}</Point>"
    if isinstance(geometry, shapely.Polygon):
        rings = [("outer", geometry.exterior), *(("inner", each) for each in geometry.interiors)]
        inside = "".join(
            f"<{side}BoundaryIs><LinearRing>{_coordinates(ring)}</LinearRing></{side}BoundaryIs>"
            for side, ring in rings
        )
        return f"<Polygon>{inside}</Polygon>"
    return f"<MultiGeometry>{''.join(map(_shape, geometry.geoms))}</MultiGeometry>"


def _coordinates(geometry: shapely.Geometry) -> str:
    pairs = (f"{x:.6f},{y:.6f}" for x, y in shapely.get_coordinates(geometry).tolist())
    return f"<coordinates>{' '.join(pairs)}</coordinates>"


def _text(value: object) -> str:
    if isinstance(value, datetime):
        return value.isoformat().replace("+00:00", "Z")
    if isinstance(value, bool):
        return str(int(value))
    return escape(NOT_IN_XML.sub("\ufffd", str(value)))
