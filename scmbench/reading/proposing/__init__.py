"""Propose a layout for a table, from its values first and its words second."""
