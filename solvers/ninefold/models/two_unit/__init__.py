"""What `/inspection` and `/interrupted` share: two running units and one repairer."""

from ninefold.models.two_unit.solve import PairRequest, pair_chain, pair_seconds, solve_pair

__all__ = ["PairRequest", "pair_chain", "pair_seconds", "solve_pair"]
