"""Follows fires through time. A day's events follow from its detections and the days before."""
