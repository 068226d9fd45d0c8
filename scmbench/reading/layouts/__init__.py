"""A table's layout as plain data: its file, its check, and the readings that it gives."""
