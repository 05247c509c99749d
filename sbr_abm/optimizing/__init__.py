"""Searching by simulation for the cheapest plan that meets every target."""
