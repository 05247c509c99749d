"""The Mesa model."""
