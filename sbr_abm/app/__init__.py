"""The local web app: a thin face over the public functions."""
