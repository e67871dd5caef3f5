"""A record of what was chosen or guessed and not deduced, for the user to be told."""

from functools import cached_property

import numpy as np

from ..base.arrays import Bools, Ints, Members, classify, group_sum, mix
from .growth import NetMatcher
from .pairing import varies
from .refine import Colouring


class Choices:
    def __init__(self, matcher: NetMatcher) -> None:
        self.matcher, self.circuits = matcher, matcher.reduced.circuits
        self.free = np.zeros(matcher.reduced.size, bool)
        """By group: it was a free choice, and another could change a simulation."""
        self.doubted = np.zeros(self.circuits.nets, bool)
        """By net: it lies in a faulty part in which something was guessed."""

    @cached_property
    def members(self) -> Members:
        """Each group's devices."""
        return Members(self.matcher.reduced.group, self.matcher.reduced.size)

    def doubt(self, colouring: Colouring, nets: Ints) -> None:
        """Record that all in the parts of these nets rests on a guess."""
        device_part, net_part = colouring.parts(self.matcher)
        parts = net_part[np.isin(colouring.nets, nets) & (self.matcher.known[colouring.nets] == 0)]
        self.doubted[colouring.nets[np.isin(net_part, parts)]] = True
        self.note_free(colouring, np.isin(device_part, parts))

    def note_free(self, colouring: Colouring, chosen: Bools) -> None:
        """Record the chosen devices whose counterparts in the layout would simulate differently."""
        group, devices = self.members.of(colouring.devices)
        gates = ~self.matcher.side[colouring.devices]
        own = gates[group]
        values = group_sum(group[own], self.circuits.effect(devices[own]), len(chosen))
        classes, first = classify(colouring.colour)
        unlike = varies(classes[gates], values[gates], len(first))
        self.free[colouring.devices[chosen & unlike[classes]]] = True

    def in_parallel(self, colouring: Colouring, part: Ints) -> Bools:
        """Tell for each device whether its part and the identical parts are calls on the same nets.

        Whichever gates each of those gets, the circuit as a whole is the same.
        """
        circuits, size = self.circuits, len(part)
        group, devices = self.members.of(colouring.devices)
        group, devices = group[devices >= circuits.gates], devices[devices >= circuits.gates]
        card = circuits.card[devices - circuits.gates]
        wiring = group_sum(
            group, mix(card, circuits.wiring(devices, circuits.is_inner[:, card])), size
        )
        classes, first = classify(colouring.colour)
        cards = self.matcher.side[colouring.devices]
        apart = varies(classes[cards], wiring[cards], len(first))[classes]
        return (np.bincount(part, apart) == 0)[part]
