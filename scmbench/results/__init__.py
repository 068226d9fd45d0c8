"""The folders that hold results: their locks, provenance, formats and migrations."""
