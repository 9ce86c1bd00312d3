"""Spatial relations. GEOS before 3.13 answers wrongly for a collection that mixes points, lines
and polygons, so a relation to one is spelt out over its parts."""

import shapely

from lsafire.store.features.query import Expression, Operation

_CONVERSES = {"s_within": "s_contains", "s_contains": "s_within"}


def relate(relation: str, a: Expression, b: Expression) -> Expression:
    """Geometries are valid, and the parts of a collection do not overlap."""
    if relation == "s_disjoint":
        return _not(relate("s_intersects", a, b))
    if isinstance(a, shapely.Geometry) and isinstance(b, shapely.Geometry):
        return bool(getattr(shapely, relation.removeprefix("s_"))(a, b))
    if isinstance(a, shapely.GeometryCollection):
        return relate(_CONVERSES.get(relation, relation), b, a)
    if not isinstance(b, shapely.GeometryCollection):
        return Operation(relation, (a, b))

    dimensions = shapely.get_dimensions(members := shapely.get_parts(b))
    parts = [shapely.union_all(members[dimensions == each]) for each in sorted(set(dimensions))]

    def test(name: str, part: shapely.Geometry) -> Operation:
        return Operation(f"s_{name}", (a, part))

    meets = _any(*(test("intersects", each) for each in parts))
    enters = _any(*(_all(test("intersects", each), _not(test("touches", each))) for each in parts))
    within = _any(*(test("within", each) for each in parts))
    covers = _all(*(test("covers", each) for each in parts))
    # A feature is a point or a polygon, so only polygons overlap it, and only lines cross it.
    widest, has_polygons = parts[-1], dimensions.max() == 2
    overlaps = _any(test("overlaps", widest), _all(test("contains", widest), _not(covers)))
    relations: dict[str, Expression] = {
        "s_intersects": meets,
        "s_within": within,
        "s_contains": _all(covers, enters),
        "s_equals": False,
        "s_touches": _all(meets, _not(enters)),
        "s_overlaps": overlaps if has_polygons else False,
        "s_crosses": False if has_polygons else _all(enters, _not(covers), _not(within)),
    }
    return relations[relation]


def _any(*tests: Expression) -> Operation:
    return Operation("or", tests)


def _all(*tests: Expression) -> Operation:
    return Operation("and", tests)


def _not(test: Expression) -> Operation:
    return Operation("not", (test,))
