"""Readings that replace those of a panel. They are too few to show their own layout or interval."""
