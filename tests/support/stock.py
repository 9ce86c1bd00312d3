"""A few known FRP records, and ways to read them back through the API."""

from lsafire.pipeline.storing import store_products
from tests.support.products import fdm_product, frp_product, pixel_at

ITEMS = "/collections/frp-pixels/items"
PLACES = {
    "AGO": (17.0, -9.0),
    "COD": (24.0, -4.0),
    "PRT": (-8.0, 39.5),
    "BRA": (-50.0, -10.0),
    "": (30.0, -15.0),
}
# Each record has a power of its own, by which tests name it. In the order of PLACES:
SLOTS = {
    "2016-06-01T00:00:00": (1, 2, 3, 4, 5),
    "2016-06-01T12:00:00": (11, 12, 13, 14, 15),
    "2016-06-01T23:45:00": (21, 22, 23, 24, 25),
    "2016-06-02T00:00:00": (31, 32, 33, 34, 35),
    "2016-08-15T12:00:00": (41, 42, 43, 44, 45),
}
CONFIDENCE = (0.8, 0.3, 0.8, float("nan"), 1.0)
ALL = {power for powers in SLOTS.values() for power in powers}


def store_slot(database, time, powers, **options):
    pixels = [pixel_at(*place, options.get("service", "0deg")) for place in PLACES.values()]
    product = frp_product(
        time,
        pixels,
        frp=[float(power) for power in powers],
        country=list(PLACES),
        confidence=CONFIDENCE,
        saturated=[True, False, False, False, False],
        **options,
    )
    store_products(database, [product])


def stock(database):
    for time, powers in SLOTS.items():
        store_slot(database, time, powers)
    store_products(database, [fdm_product("2016-06-01T12:00:00", [pixel_at(17, -9)])])


def at(*countries):
    """The powers of the records in these countries."""
    return {powers[list(PLACES).index(name)] for powers in SLOTS.values() for name in countries}


def get(client, path=ITEMS, **query):
    response = client.get(
        path,
        query_string={k.replace("_", "-") if k in _HYPHENATED else k: v for k, v in query.items()}
        or None,
    )
    assert response.status_code == 200, response.text
    return response


def powers_of(document):
    return [feature["properties"]["frp"] for feature in document["features"]]


def found(client, **query):
    return set(powers_of(get(client, limit=100, **query).json))


def href(document, rel):
    return next((link["href"] for link in document["links"] if link["rel"] == rel), None)


def pages(client, path=ITEMS, **query):
    page = get(client, path, **query).json
    yield page
    while following := href(page, "next"):
        page = get(client, following).json
        yield page


def refusal(client, address, status=400):
    """The description in the error's JSON."""
    response = client.get(address)
    assert (response.status_code, response.mimetype) == (status, "application/json"), response.text
    return response.json["description"]


_HYPHENATED = ("bbox_crs", "filter_crs", "filter_lang")
