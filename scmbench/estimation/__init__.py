"""From real events to the energy that they delivered."""
