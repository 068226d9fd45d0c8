"""Meter file formats that are not plain tables."""
