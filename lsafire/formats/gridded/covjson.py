"""CoverageJSON (OGC 21-069). The public helpers also serve coverages that are not grids."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
import orjson

from lsafire.model.arrays import Floats
from lsafire.model.grid import Grid
from lsafire.model.gridded import Field, Gridded, Quantity, Step
from lsafire.model.times import rfc3339_seconds

CRS84 = "http://www.opengis.net/def/crs/OGC/1.3/CRS84"
Json = dict[str, Any]


def encode(gridded: Gridded) -> bytes:
    axes = gridded.axes
    domain = {"x": _regular(axes.x), "y": _regular(axes.y), "t": time_axis(gridded.steps)}
    steps = [
        [gridded.layer(each, step) for each in gridded.fields] for step in range(len(gridded.steps))
    ]
    return written(
        "Grid",
        domain,
        [
            Field(each.quantity, np.stack(layers))
            for each, *layers in zip(gridded.fields, *steps, strict=True)
        ],
        ("t", "y", "x"),
        {**gridded.attributes, **{each.quantity.name: _values(each) for each in gridded.per_step}},
        axes.view,
    )


def encode_point(
    lon: float,
    lat: float,
    steps: Sequence[Step],
    fields: Sequence[Field],
    attributes: Mapping[str, Any],
) -> bytes:
    """Values at one place through time."""
    domain = {"x": {"values": [lon]}, "y": {"values": [lat]}, "t": time_axis(steps)}
    return written("PointSeries", domain, fields, ("t",), attributes)


def written(
    domain_type: str,
    axes: Json,
    fields: Sequence[Field],
    axis_names: tuple[str, ...],
    attributes: Mapping[str, Any],
    view: Grid | None = None,
) -> bytes:
    """A whole coverage. The attributes become members with the prefix "lsafire:"."""
    space = (
        {"type": "ProjectedCRS", "description": {"en": view.proj}}
        if view
        else {"type": "GeographicCRS", "id": CRS84}
    )
    referencing = [
        {"coordinates": ["x", "y"], "system": space},
        {"coordinates": ["t"], "system": {"type": "TemporalRS", "calendar": "Gregorian"}},
    ]
    coverage = {
        "type": "Coverage",
        **{f"lsafire:{name}": value for name, value in attributes.items()},
        "domain": {
            "type": "Domain",
            "domainType": domain_type,
            "axes": axes,
            "referencing": referencing,
        },
        "parameters": {each.quantity.name: parameter(each.quantity) for each in fields},
        "ranges": {
            each.quantity.name: {
                "type": "NdArray",
                "dataType": "integer" if each.quantity.categories else "float",
                "axisNames": axis_names,
                "shape": each.values.shape,
                "values": _values(each),
            }
            for each in fields
        },
    }
    return orjson.dumps(coverage, option=orjson.OPT_SERIALIZE_NUMPY)


def parameter(quantity: Quantity) -> Json:
    observed: Json = {"id": quantity.name, "label": {"en": quantity.title}}
    described: Json = {"type": "Parameter", "observedProperty": observed}
    if quantity.description:
        described["description"] = {"en": quantity.description}
    if not quantity.categories:
        return {**described, "unit": {"symbol": quantity.unit}}
    observed["categories"] = [
        {
            "id": each.name,
            "label": {"en": each.name.replace("_", " ")},
            **({"description": {"en": each.meaning}} if each.meaning else {}),
        }
        for each in quantity.categories
    ]
    return {**described, "categoryEncoding": {c.name: c.value for c in quantity.categories}}


def time_axis(steps: Sequence[Step]) -> Json:
    return {
        "values": [rfc3339_seconds(step.time) for step in steps],
        "bounds": [rfc3339_seconds(edge) for step in steps for edge in (step.start, step.end)],
    }


def _regular(centres: Floats) -> Json:
    return {"start": float(centres[0]), "stop": float(centres[-1]), "num": len(centres)}


def _values(field: Field) -> orjson.Fragment:
    """orjson writes NaN as null, and a float32 with the fewest digits that give it back."""
    text = orjson.dumps(np.ravel(field.values), option=orjson.OPT_SERIALIZE_NUMPY)
    return orjson.Fragment(text.replace(b".0", b"") if field.quantity.categories else text)
