"""OGC API Features and Tiles, for any `FeatureTable`."""
