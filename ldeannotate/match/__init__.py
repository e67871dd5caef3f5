"""Matching a netlist's transistors to a layout's gates, by connectivity.

Both circuits stand in one table (`circuit`), wired as one of the `readings` says. Parallel devices
are merged into groups (`reduce`), after which a pairing of the nets fixes that of the groups.
`solve` runs the steps that pair nets, each only when the surer ones are stuck:

1. `growth` follows the groups that are unique on nets already matched, from the labels on.
2. `refine` tells nets apart by their whole surroundings: strictly, as far as no fault is seen, and
   then leniently. Nets that differ are matched by a majority of the devices on them.
3. `symmetry` applies tie-breakers, and then pairs parts that nothing tells apart.
4. `repair` and `reunite` find the pieces of opens and shorts, which are joined for a new round.
5. `symmetry` guesses in what is both faulty and symmetric, and `regrow` takes a second look.

`assign` then deals each group's gates to its transistors, and `diagnose` explains what is left.
`flat` runs all this under one reading, and `prospects` tells whether another could do better.

In the examples, `circuits(layout, netlist, labels)` gives a `NetMatcher` for two lists of identical
transistors, each "junction gate junction", with the labelled nets matched. The netlist is by
default the layout's. `matched(nets)` names the netlist's matched nets.
"""
