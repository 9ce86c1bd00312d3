"""The static layers that users bring."""
