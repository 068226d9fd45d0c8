"""Cells under a header, and the spellings of their dates, numbers and words."""
