"""Tasks, protocols and scores: methods compared on hours when no event took place."""
