"""A plan or a schedule as files: tables, a workbook, a page, a chart and a scenario."""
