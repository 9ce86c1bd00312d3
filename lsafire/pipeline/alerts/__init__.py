"""Sends alerts, beside whatever command is storing slots."""
