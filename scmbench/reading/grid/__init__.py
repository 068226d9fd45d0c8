"""From readings as written to net kWh on one even grid of time."""
