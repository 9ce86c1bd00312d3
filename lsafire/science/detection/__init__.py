"""From imagery to fire pixels: FD&M (`fidalgo`) and FRP-PIXEL (`frp_pixel`)."""
