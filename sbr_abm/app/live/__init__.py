"""The Live page: the Mesa model as it runs."""

from sbr_abm.app.live.page import Page

__all__ = ["Page"]
