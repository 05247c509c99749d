"""Shifts that simulation confirms, and people to work them."""
