"""From fire pixels to sums: time series, FRP-GRID and emission fields."""
