"""`/fit`: laws from failure records, given as JSON or as a spreadsheet's file."""

from ninefold.operation import CsvInput, Operation
from ninefold.records.fitting.contract import FitAnswer, FitRequest
from ninefold.records.fitting.solve import expected_seconds, solve_fit
from ninefold.records.spreadsheet.options import FitFileOptions
from ninefold.records.spreadsheet.reader import read_records

OPERATION = Operation(
    name="fit",
    summary="Laws of time from failure or repair records",
    description=(
        "Fits exponential, Weibull, gamma and lognormal laws by maximum likelihood, with units that have not "
        "failed counted as survivors. The fits come best first, each with confidence bounds and a law that "
        "is ready to paste into a request. The body is JSON, or a CSV file as a spreadsheet saves it."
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
    },
    cost=expected_seconds,
    solve=solve_fit,
    csv_input=CsvInput(FitFileOptions, read_records),
)
