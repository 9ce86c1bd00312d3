"""Follows fires through time.

Two detections belong to one event if their pixels touch or are the same, and they are at most a
day apart; static sources have events of their own, one for each month. That is a property of the
set of detections, so their order of arrival cannot matter.
"""
