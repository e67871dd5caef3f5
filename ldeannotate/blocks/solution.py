"""Carrying a level's match into its closed placements."""

from typing import NamedTuple

import numpy as np

from ..base.arrays import Bools, Ints, Members, classify, mix
from ..match.flat import Pairs
from ..match.matcher import MatchPart
from .calls import BlockCalls
from .level import ClosedBlock, LevelMatch
from .proof import ProvedBlock, pin_nets
from .tree import depth_first

_COST_OF_A_MATCH = 5000
"""What even the smallest match takes, counted in gates."""
_MOST_ROUNDS = 4


class LevelSolution(NamedTuple):
    """A match of all the gates of one level. Instances have their depth-first numbers."""

    top: LevelMatch
    pairs: Pairs
    spare: Bools
    wanted: Ints
    free: Bools
    parts: list[MatchPart]


class _WiredAlike(NamedTuple):
    """Closed placements whose pins are wired alike, and the block's match for them."""

    members: Ints
    inside: LevelSolution


class Solver:
    """The matcher of levels. It matches each block once for every way in which its pins are
    exchanged.
    """

    def __init__(self) -> None:
        self._known: dict[tuple[ProvedBlock, bytes], tuple[LevelSolution, Bools] | None] = {}

    def solve(self, top: LevelMatch | None) -> LevelSolution | None:
        """Open the placements whose pins cannot be exchanged as the level has them."""
        for _ in range(_MOST_ROUNDS):
            if top is None:
                break
            blocks = list(zip(top.level.closed, top.calls, strict=True))
            variants = [self._variants(closed, calls) for closed, calls in blocks]
            stays = [np.zeros(len(closed.places), bool) for closed, _ in blocks]
            for own, its in zip(stays, variants, strict=True):
                for variant in its:
                    own[variant.members] = True
            if all(own.all() for own in stays):
                solution = _put_together(top, variants)
                return None if top.level.hides_ties and solution.free.any() else solution
            top = top.settled(stays)
        return None

    def _variants(self, closed: ClosedBlock, calls: BlockCalls) -> list[_WiredAlike]:
        """Match the block for each way in which it is wired. Those that fail are left out."""
        block, pins = closed.block, closed.block.stand_in.pins
        added = calls.supplied & pins.has_junction & ~pins.is_supply
        kind, first = classify(mix(calls.pin, added, np.arange(block.pins)).sum(axis=1))
        if (len(first) - 1) * (block.size + _COST_OF_A_MATCH) > len(kind) * block.size:
            return []
        variants, members = [], Members(kind, len(first))
        for each, place in enumerate(first.tolist()):
            key = block, calls.pin[place].tobytes() + added[place].tobytes()
            if key not in self._known:
                self._known[key] = self._solve_block(block, calls.pin[place], added[place])
            if solved := self._known[key]:
                inside, is_sound = solved
                own = members[each]
                variants.append(_WiredAlike(own[is_sound[closed.places[own]]], inside))
        return variants

    def _solve_block(
        self, block: ProvedBlock, pin: Ints, supplied: Bools
    ) -> tuple[LevelSolution, Bools] | None:
        """Solve a block with its pins given. The second result tells its sound placements."""
        pins, inside = block.stand_in.pins, block.inside
        if (pin != np.arange(len(pin))).any():
            names = [block.cell.names[net] for net in pins.net[pin].tolist()]
            labels = list(zip(names, block.nets[0].tolist(), strict=True))
            inside = inside.level.match_once(labels, inside.reading)
        inside = inside.with_supplies(pins.net[supplied].tolist())
        known_faults = block.inside.found.missing
        if inside.found.missing > known_faults or not inside.is_settled:
            return None
        if not (solution := self.solve(inside)) or solution.top.found.missing > known_faults:
            return None
        if solution.top.found.nets is block.inside.found.nets:
            return solution, block.is_sound
        again = pin_nets(solution.top, block.stand_in.pins.net, block.copies)
        if again is None or (again.nets[pin] != block.nets[0]).any():
            return None
        return solution, again.is_sound


def _put_together(top: LevelMatch, variants: list[list[_WiredAlike]]) -> LevelSolution:
    level, found = top.level, top.found
    number, starts = depth_first(found.flat, level.block_sizes)
    own = found.pairs.gate < len(level.gates)
    gate, instance, width, source_is_b = Pairs._make(column[own] for column in found.pairs)
    pairs = [Pairs(level.gates[gate], number[instance], width, source_is_b)]
    spare = np.zeros(level.whole.size, bool)
    spare[level.gates] = found.spare[: len(level.gates)]
    wanted = [level.gates[found.wanted]]
    free = np.zeros(level.size, bool)
    free[number[instance]] = found.free[instance]
    parts = [MatchPart(found, number[found.unmatched][None], level.root)]

    for (block, closed), calls, its in zip(level.closed, top.calls, variants, strict=True):
        scope = _scope(block, len(closed))
        for index, (members, inside) in enumerate(its):
            places, first = closed[members], starts[block.cell][calls.use[members], None]
            gates = block.copies.gates[places]
            pairs.append(_placed(inside.pairs, gates, first, block.copies.reversed[places]))
            spare[gates[:, inside.spare]] = True
            wanted.append(gates[:, inside.wanted].ravel())
            free[first + np.flatnonzero(inside.free)] = True
            free[first[calls.free[members]] + np.arange(block.size)] = True
            parts += [_placed_part(part, first, scope, index > 0) for part in inside.parts]
    joined = Pairs(*map(np.concatenate, zip(*pairs, strict=True)))
    return LevelSolution(top, joined, spare, np.concatenate(wanted), free, parts)


def _scope(block: ProvedBlock, closed: int) -> str:
    count, cell = len(block.copies.gates), block.inside.level.whole.cell
    share = "each" if closed == count else f"{closed:,}"
    return f"in {share} of the {count:,} placements of {cell}, in its own frame: "


def _placed(pairs: Pairs, gates: Ints, first: Ints, reverse: Bools) -> Pairs:
    """Repeat a block's pairs. `gates` is by placement and gate, and `first` each one's instance."""
    return Pairs(
        gates[:, pairs.gate].ravel(),
        (first + pairs.instance).ravel(),
        np.tile(pairs.width, len(gates)),
        (reverse[:, pairs.gate] != pairs.source_is_b).ravel(),
    )


def _placed_part(part: MatchPart, first: Ints, scope: str, is_variant: bool) -> MatchPart:
    copies, lost = part.instances.shape
    return part._replace(
        instances=(first[:, :, None] + part.instances).reshape(len(first) * copies, lost),
        scope=scope + part.scope,
        is_variant=is_variant or part.is_variant,
    )
