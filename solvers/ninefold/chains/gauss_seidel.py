"""The stationary law of a large irreducible chain by iteration, with a proven relative error in every state.

The flows yᵢ = πᵢqᵢ satisfy y = yP for the chain of jumps P. A Gauss–Seidel sweep only adds, and BiCGSTAB
speeds the sweeps up in variables that are relative to the current estimate.

The bound does not depend on how the estimate ŷ was found. With one state held at 1, a sweep is a map
S(y) = c + yH with c, H ≥ 0, so y = gₖ Σⱼ Hᵏʲ for gₖ = Sᵏ(0). If S moves no entry of ŷ by more than a share ε,

    |ŷ − y| ≤ ((1 + ε)ᵏ − 1) · max(ŷ / gₖ) · y.

Stewart, Introduction to the Numerical Solution of Markov Chains (1994), sections 3.2 and 4.6. Van der Vorst,
"Bi-CGSTAB", SIAM J. Sci. Stat. Comput. 13 (1992).
"""

import math
import sys
from collections.abc import Iterator
from itertools import pairwise
from typing import Any, NamedTuple

import numpy as np
from scipy.sparse import csgraph
from scipy.sparse.linalg import LinearOperator, bicgstab

from ninefold.arrays import Floats, Integers
from ninefold.chains.chain import Chain
from ninefold.chains.log_arithmetic import log_sum
from ninefold.progress import checkpoint

_PLAIN_SWEEPS = 4
_KRYLOV_STEPS = 12
"""In the first round; later ones have more. Both were timed on clusters and on systems with crews."""
_MOST_KRYLOV_STEPS = 100
_WORTH_BOUNDING = 1e-6
"""An estimate that a sweep still moves by more than this is too rough for a bound."""


class Estimate(NamedTuple):
    log_probabilities: Floats
    error: float
    """A bound on the relative error of every probability."""
    seconds: float
    """The work so far, counted and not timed."""


def levels(chain: Chain) -> tuple[Integers, list[int]]:
    """The states by their least number of jumps from the first, and where each such level begins."""
    order, parents = csgraph.breadth_first_order(chain.matrix(), 0)
    places = np.empty(chain.size, dtype=np.int64)
    places[order] = np.arange(chain.size)
    parent_places, bounds = places[parents[order[1:]]], [0, 1]
    while bounds[-1] < chain.size:
        bounds.append(1 + int(parent_places.searchsorted(bounds[-1])))
    return places, bounds


class _Sweeps:
    """A sweep takes a level at a time, outwards and back.

    Flows are held in units of the chance of the likeliest path to each state, rounded to a power of 2, so
    that they stay within the range of a double.
    """

    def __init__(self, chain: Chain, bounds: list[int]) -> None:
        self._exits = chain.exit_rates()
        chances = chain.rates / self._exits[chain.sources]
        self._exponents = np.ceil(chain.log_path_chances(0) / math.log(2)).astype(np.int64)
        scaled = np.ldexp(chances, self._exponents[chain.sources] - self._exponents[chain.targets])
        inflows: Any = Chain(chain.size, chain.targets, chain.sources, scaled).matrix()
        outwards = [(low, high, inflows[low:high]) for low, high in pairwise(bounds)]
        self._blocks = outwards[1:] + outwards[-2::-1]
        self._rounding = sys.float_info.epsilon * (4 + math.sqrt(np.diff(inflows.indptr).max()))
        self._seconds_each = 6e-6 * len(self._blocks) + 3e-9 * (len(scaled) + 4 * chain.size)
        self.seconds = 0.0

    def swept(self, flows: Floats, held: int = -1) -> Floats:
        checkpoint()
        self.seconds += self._seconds_each
        new = flows.copy()
        for low, high, inflows in self._blocks:
            new[low:high] = inflows @ new
            if low <= held < high:
                new[held] = flows[held]
        return new

    def accelerated(self, flows: Floats, steps: int) -> Floats:
        def change(shares: Floats) -> Floats:
            return shares - self.swept(shares * flows) / flows

        operator = LinearOperator((len(flows), len(flows)), change, dtype=float)
        residual = -change(np.ones(len(flows)))
        size = max(float(abs(residual).max()), sys.float_info.min)
        enough = self._rounding / size * math.sqrt(len(flows))
        shares = 1 + size * bicgstab(operator, residual / size, rtol=1e-9, atol=enough, maxiter=steps)[0]
        # Far from the solution a step may overshoot, and a flow must stay positive.
        return flows * np.maximum(shares, 0.01) if np.isfinite(shares).all() else flows

    def error(self, flows: Floats, aim: float, most_sweeps: int) -> float:
        busiest = int(np.argmax(np.log2(flows) + self._exponents))
        moved = float(abs(self.swept(flows, busiest) / flows - 1).max()) + self._rounding
        if moved > _WORTH_BOUNDING:
            return math.inf
        best, from_nothing = math.inf, np.zeros(len(flows))
        from_nothing[busiest] = flows[busiest]
        for count in range(1, most_sweeps):
            # Normalising doubles the error, and max(ŷ / gₖ) is at least 1.
            least = 2 * math.expm1(count * math.log1p(moved))
            if best <= aim or least > best / 2:
                break
            from_nothing = self.swept(from_nothing, busiest)
            best = min(best, least * float((flows / from_nothing).max()))
        return best

    def log_probabilities(self, flows: Floats) -> Floats:
        logs = np.log(flows) - np.log(self._exits) + self._exponents * math.log(2)
        return np.asarray(logs - log_sum(logs))


def estimates(chain: Chain, places: Integers, bounds: list[int], aim: float) -> Iterator[Estimate]:
    """Ever better ones, from the chain's `levels`. They end only if the flows leave the range of a double."""
    sweeps, steps = _Sweeps(chain.renamed(places, chain.size), bounds), _KRYLOV_STEPS
    flows = np.zeros(chain.size)
    flows[0] = 1
    while True:
        with np.errstate(all="ignore"):
            for _ in range(_PLAIN_SWEEPS):
                flows = sweeps.swept(flows)
            flows = sweeps.swept(sweeps.accelerated(flows, steps))
            if not (np.isfinite(flows).all() and flows.min() > 1e-280):
                return
            error = sweeps.error(flows, aim, 2 * steps)
        yield Estimate(sweeps.log_probabilities(flows)[places], error, sweeps.seconds)
        steps = min(steps + steps // 2, _MOST_KRYLOV_STEPS)
