"""Explore: from a run's bad intervals to its customers, their stories, the replay and the servers' days."""

from sbr_abm.app.explore.page import Page

__all__ = ["Page"]
