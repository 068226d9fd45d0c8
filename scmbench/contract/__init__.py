"""What a plugin sees, and what it may offer. `scmbench` exports the public names."""
