"""Whether working links and nodes join two ends of a network, as gates.

The elements are decided one by one. All that matters of those decided is who reaches whom on the frontier,
the places that still have links to come, so histories with the same reach are merged. Hardy, Lucet and
Limnios, "K-terminal network reliability measures with binary decision diagrams", IEEE Transactions on
Reliability 56 (2007).
"""

from collections.abc import Callable, Iterator, Sequence
from typing import NamedTuple

from ninefold.errors import UnsolvableError
from ninefold.progress import checkpoint
from ninefold.systems.structure import Builder

MAX_FRONTIER_STATES = 150_000
"""In all steps together. A grid of 7 × 7 places has about half as many, and takes some seconds."""
_SOURCE, _TARGET = 0, 1

_Reach = tuple[int, ...]
"""For each place on the frontier, the source first: the places that it reaches, as bits; 0 if it is down."""
_Outcome = _Reach | bool


class Link(NamedTuple):
    start: int
    end: int
    directed: bool
    block: int | None
    """The node that says whether it works; None if it always does."""


class _Step(NamedTuple):
    block: int | None
    outcome: Callable[[_Reach, bool], _Outcome]
    """Takes the reach so far, and whether the element works."""


def is_joined(links: Sequence[Link]) -> bool:
    """Whether place 0 reaches place 1 while everything works."""
    onward: dict[int, list[int]] = {}
    for start, end, directed, _ in links:
        onward.setdefault(start, []).append(end)
        if not directed:
            onward.setdefault(end, []).append(start)
    reached, waiting = {_SOURCE}, [_SOURCE]
    while waiting:
        waiting += (found := set(onward.get(waiting.pop(), ())) - reached)
        reached |= found
    return _TARGET in reached


def add_network(builder: Builder, links: Sequence[Link], place_blocks: dict[int, int]) -> int:
    """The node that is up while place 0 reaches place 1. `place_blocks` has the places that can fail."""
    states: list[_Reach] = [(1 << _SOURCE,)]
    layers: list[tuple[int | None, list[list[int]]]] = []
    count = 0
    for block, outcome in _steps(links, place_blocks):
        checkpoint()
        # 0 and 1 are down and up for good, and the states of the next step follow.
        names: dict[_Outcome, int] = {False: 0, True: 1}
        cases = (True,) if block is None else (True, False)
        rows = [[names.setdefault(outcome(each, works), len(names)) for works in cases] for each in states]
        layers.append((block, rows))
        states = [each for each in names if isinstance(each, tuple)]
        if (count := count + len(states)) > MAX_FRONTIER_STATES:
            raise UnsolvableError.at(
                "",
                "The network is too tightly meshed to solve exactly within the limit on memory. Cut it into "
                "networks in series or in parallel, or leave out the `block` of links that hardly ever fail.",
            )
    ends = [builder.add(1, ()), builder.add(0, ())]
    below = ends + [ends[0]] * len(states)
    for block, rows in reversed(layers):
        made: dict[tuple[int, int], int] = {}
        for high, low in (pairs := [(below[row[0]], below[row[-1]]) for row in rows]):
            if (high, low) not in made and block is not None and high != low:
                made[high, low] = builder.add(1, (builder.add(2, (block, high)), low))
        below = ends + [made.get(pair, pair[0]) for pair in pairs]
    needed = [below[2], *(place_blocks[each] for each in (_SOURCE, _TARGET) if each in place_blocks)]
    return builder.add(len(needed), needed)


def _steps(links: Sequence[Link], place_blocks: dict[int, int]) -> Iterator[_Step]:
    ranks = {place: rank for rank, place in enumerate(_narrowest_order(links))}
    in_reach = [link for link in links if link.start in ranks]
    in_reach.sort(key=lambda link: sorted((ranks[link.start], ranks[link.end]), reverse=True))
    last_use = {place: step for step, link in enumerate(in_reach) for place in link[:2]}
    frontier = [_SOURCE]
    for step, link in enumerate(in_reach):
        for place in link[:2]:
            if place not in frontier:
                frontier = [*frontier, place]
                block = None if place == _TARGET else place_blocks.get(place)
                yield _Step(block, lambda reach, works, bit=1 << place: (*reach, bit * works))  # type: ignore[misc]
        open_places = sum(1 << place for place in frontier if last_use[place] > step)
        yield _Step(link.block, _joining(link, frontier, open_places))
        frontier = [place for place in frontier if place == _SOURCE or last_use[place] > step]


def _joining(link: Link, frontier: list[int], open_places: int) -> Callable[[_Reach, bool], _Outcome]:
    start, end = frontier.index(link.start), frontier.index(link.end)
    tails = 1 << link.start | (0 if link.directed else 1 << link.end)
    staying = [(slot, 1 << place) for slot, place in enumerate(frontier) if slot and open_places >> place & 1]
    target = 1 << _TARGET

    def outcome(reach: _Reach, works: bool) -> _Outcome:
        if works and reach[start] and reach[end]:
            gained = reach[end] | (0 if link.directed else reach[start])
            reach = tuple([each | gained if each & tails else each for each in reach])
        if reach[0] & target:
            return True
        if not (fed := reach[0] & open_places):
            return False
        # Places that the source reaches are all alike, and reaching one of them is no gain.
        wanted = (open_places | target) & ~fed
        return (fed, *[fed if fed & bit else reach[slot] & wanted for slot, bit in staying])

    return outcome


def _narrowest_order(links: Sequence[Link]) -> list[int]:
    """Of the places that the source touches: breadth first or greedily, by the smaller frontier."""
    neighbours: dict[int, set[int]] = {}
    for start, end, *_ in links:
        neighbours.setdefault(start, set()).add(end)
        neighbours.setdefault(end, set()).add(start)
    return min((_sweep(neighbours, greedy) for greedy in (False, True)), key=lambda found: found[0])[1]


def _sweep(neighbours: dict[int, set[int]], greedy: bool) -> tuple[int, list[int]]:
    """About how many states an order takes, and the order."""
    untaken = {place: len(others) for place, others in neighbours.items()}
    candidates, width, states = {_SOURCE: None}, 0, 0
    taken: dict[int, None] = {}

    def widening(place: int) -> int:
        return (untaken[place] > 0) - sum(untaken[each] == 1 for each in neighbours[place] if each in taken)

    while candidates:
        checkpoint()
        place = min(candidates, key=widening) if greedy else next(iter(candidates))
        width += widening(place)
        states, taken[place] = states + 3**width, candidates.pop(place)
        for each in sorted(neighbours[place]):
            untaken[each] -= 1
            if each not in taken:
                candidates[each] = None
    return states, list(taken)
