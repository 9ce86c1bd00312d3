"""CQL2 filters: text becomes JSON, and JSON a checked expression for the store."""
