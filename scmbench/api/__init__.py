"""The public functions. They alone join the layers."""
