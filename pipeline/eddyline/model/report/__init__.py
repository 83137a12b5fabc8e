"""The training report: one HTML file, with no script and nothing to fetch."""

from eddyline.model.report.page import render_report

__all__ = ["render_report"]
