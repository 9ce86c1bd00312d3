"""The Fire Risk Map: the Canadian fire weather indices, and classes of risk by vegetation type."""
