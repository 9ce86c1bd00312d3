"""The sums of fire radiative power: `frp-series`, `frp-grid` and `emissions`."""
