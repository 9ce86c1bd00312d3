"""Reads any table as features: pages, downloads and vector tiles."""
