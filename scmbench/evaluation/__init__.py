"""From a `Panel` to scores: splits, protocols, the leak audit, the runner and its store."""
