"""What a level's match says of each placement: which call it is, and whether it may stay closed."""

from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from ..base.arrays import Bools, Ints
from ..match.flat import FlatMatch
from .standin import supplies, wiring

if TYPE_CHECKING:
    from .level import BlockLevel, ClosedBlock

_SIMILAR = 0.9
"""Circuits whose sizes have a ratio above this may be taken for each other."""


class BlockCalls(NamedTuple):
    """What the circuit outside makes of each closed placement of one block."""

    use: Ints
    """Which use of the block's cell it is, or -1 if its pins do not agree on one."""
    pin: Ints
    """[placement, pin]: the pin that the net is, which was this one with the block alone, or -1."""
    supplied: Bools
    """[placement, pin]: it is on a supply."""
    free: Bools
    """It was a free choice, and another could change a simulation."""
    may_stay: Bools
    """It is the block and no more, and none of its stand-ins lies at a fault."""
    unclaimed: int
    """How many calls belong to no placement that may stay."""

    @property
    def exchanges_pins(self) -> bool:
        return bool(((self.pin >= 0) & (self.pin != np.arange(self.pin.shape[1]))).any())


def find_calls(level: "BlockLevel", found: FlatMatch) -> list[BlockCalls]:
    """Read the calls of each closed block off the match of its stand-ins."""
    if not level.closed:
        return []
    flat = found.flat
    instance_of, device_of = np.full(level.layout.size, -1), np.zeros(flat.instances, np.int64)
    instance_of[found.pairs.gate] = found.pairs.instance
    device_of[flat.instance] = np.arange(len(flat.instance))
    is_supply = supplies(found, wiring(found))
    calls = []
    for closed, gates in zip(level.closed, level.stand_in_gates(), strict=True):
        block, uses = closed.block, flat.uses[closed.block.cell]
        instance = instance_of[gates]
        paired = instance >= 0
        use, pin = np.divmod(instance - uses.first_instance, block.pins)
        usual = np.where(paired, use, -1).max(axis=1)
        usual[(paired & (use != usual[:, None])).any(axis=1)] = -1
        may_stay = paired.all(axis=1) & (usual >= 0) & block.is_sound[closed.places]
        if _may_hide_a_gate(level, found, closed) or _may_be_mistaken(level, found, closed):
            may_stay[:] = False
        own = np.take_along_axis(instance, np.argsort(pin, axis=1), axis=1)
        calls.append(
            BlockCalls(
                use=usual,
                pin=np.where(paired, pin, -1),
                supplied=is_supply[flat.terminals[1, device_of[own]]],
                free=found.free[instance].all(axis=1),
                may_stay=may_stay,
                unclaimed=uses.count - int(may_stay.sum()),
            )
        )
    return calls


def _may_hide_a_gate(level: "BlockLevel", found: FlatMatch, closed: "ClosedBlock") -> bool:
    """Tell whether a transistor outside a block may lack just one of the block's spare gates."""
    block, circuits = closed.block, found.circuits
    if not (found.missing and len(block.spare_nets)):
        return False
    lost = found.lost_devices[found.gate_of[found.lost_devices] < 0]
    lost = lost[~circuits.is_block_pin[lost]]
    hidden = np.isin(level.nets, block.copies.nets.outer[closed.places][:, block.spare_nets])
    known = found.nets.known[found.nets.reduced.alias]
    reached = np.append(known[: circuits.first_net][hidden], 0)
    return bool(np.isin(known[circuits.terminals[:3, lost]], reached).all(axis=0).any())


def _may_be_mistaken(level: "BlockLevel", found: FlatMatch, closed: "ClosedBlock") -> bool:
    """Tell whether a block's own faults may only mean that a similar circuit is the right one."""
    block = closed.block
    if not block.has_faults:
        return False
    for other, _ in level.closed:
        sizes = sorted([block.size, other.size])
        if other is not block and other.has_faults and sizes[0] > _SIMILAR * sizes[1]:
            return True
    gates = block.copies.gates
    # Its own opened placements are no other circuit.
    outside = len(level.gates) - (len(gates) - len(closed.places)) * gates.shape[1]
    has_room = outside > _SIMILAR * gates.shape[1]
    return bool(has_room and (found.missing or 2 * found.spare.sum() > gates.shape[1]))
