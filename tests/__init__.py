"""A package, so that the `tests` package in pygeoapi's wheel does not shadow this folder."""
