"""The HTML report, and the SVG plots that it shares with the operator's page."""

from labnoise.report.document import Extras, render_report
from labnoise.report.runs import render_run_report, write_run_report

__all__ = ["Extras", "render_report", "render_run_report", "write_run_report"]
