"""Sums of fire radiative power: those kept with each slot, and those made for a request."""
