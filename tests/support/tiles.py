"""Reads vector tiles with a decoder that is not PostGIS's."""

import mapbox_vector_tile


def tile_features(client, path, **query):
    response = client.get(path, query_string=query)
    assert response.status_code in (200, 204), response.text
    layers = mapbox_vector_tile.decode(response.data).values()
    return [feature for layer in layers for feature in layer["features"]]
