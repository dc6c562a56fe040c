"""From a `/hyperexp` request to its answer."""

from ninefold.errors import UnsolvableError
from ninefold.models.hyperexp.contract import HyperexpAnswer, HyperexpRequest


def expected_seconds(request: HyperexpRequest) -> float:
    return 0.05


def solve_hyperexp(request: HyperexpRequest) -> HyperexpAnswer:
    raise UnsolvableError.at("/method", "This method is not built yet.")
