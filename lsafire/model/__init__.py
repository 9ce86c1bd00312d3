"""The types that the layers share: grids, imagers, slots, pixels and products."""
