"""`/fit`: laws from failure records, given as JSON or as a spreadsheet's file."""

from ninefold.operation import FileInput, Operation
from ninefold.records.fitting.contract import FitAnswer, FitRequest
from ninefold.records.fitting.solve import expected_seconds, solve_fit
from ninefold.records.spreadsheet.options import FitFileOptions
from ninefold.records.spreadsheet.reader import read_records

OPERATION = Operation(
    name="fit",
    summary="Laws of time from failure or repair records",
    description=(
        "Fits exponential, Weibull, gamma and lognormal laws by maximum likelihood, to exact times, "
        "survivors, intervals and units first watched when old. The fits come best first, each with bounds "
        "and a law that is ready to paste into a request. The body is JSON, a CSV file or a workbook."
    ),
    request=FitRequest,
    answer=FitAnswer,
    examples={
        "Twelve pump failures and 28 survivors": {
            "failures": [2900, 4650, 5800, 6420, 7310, 8150, 8900, 9640, 10400, 11250, 12100, 13300],
            "censored": [4000, 9000, 14000],
            "censored_counts": [8, 12, 8],
        },
        "No failures yet": {"censored": [2], "censored_counts": [150], "time_unit": "year"},
        "Tubes inspected every year": {
            "records": [
                {"lower": 0, "upper": 1, "count": 2},
                {"lower": 1, "upper": 2, "count": 5},
                {"lower": 2, "upper": 3, "count": 9},
                {"lower": 3, "count": 104},
            ],
            "time_unit": "year",
        },
    },
    cost=expected_seconds,
    solve=solve_fit,
    file_input=FileInput(
        FitFileOptions,
        read_records,
        media_types={
            ".csv": "text/csv",
            ".tsv": "text/csv",
            ".txt": "text/csv",
            ".xlsx": "application/vnd.openxmlformats-officedocument.spreadsheetml.sheet",
        },
        description="A table of ages, dates or inspections, as CSV or as a workbook.",
        example="hours,status\n2900,failed\n4650,failed\n5800,failed\n4000,running\n9000,running\n",
    ),
)
