"""Views of run folders: statistics, terminal tables, HTML and MLflow."""
