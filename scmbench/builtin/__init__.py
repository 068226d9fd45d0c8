"""What scmbench itself offers through the hooks, as any other plugin would."""
