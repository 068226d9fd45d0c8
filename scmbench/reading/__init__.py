"""From files to a `Panel`: readers, quality checks, datasets and the battery model."""
