"""Simulated buildings and batteries."""
