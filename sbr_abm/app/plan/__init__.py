"""The Plan page: from an uploaded forecast or export to a workbook."""

from sbr_abm.app.plan.page import Page

__all__ = ["Page"]
