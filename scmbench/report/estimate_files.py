"""The files of an estimate's folder that are views of its tables."""

from scmbench.estimation.settlement import Estimate
from scmbench.report.estimate_page import estimate_page
from scmbench.report.workbook import workbook


def estimate_files(result: Estimate) -> dict[str, bytes]:
    """By name. The same results give the same bytes."""
    return {
        "index.html": estimate_page(result).encode(errors="replace"),
        "settlement.xlsx": workbook(result),
    }
