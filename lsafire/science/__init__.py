"""The algorithms, on arrays: no file, database, clock or settings file."""
