"""Writers of gridded fields, one module a format. Each has `encode(gridded) -> bytes`."""
