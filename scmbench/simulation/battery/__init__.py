"""Simulated home batteries, scheduled against prices and rebates."""
