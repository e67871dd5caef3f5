"""Matching a repeated block once, wherever its layout and its subcircuit are proved alike.

1. `search` proposes a layout cell for a subcircuit, and `copies` finds what its placements share.
2. `proof` matches the two alone. Each pin must be one net of the layout, and no other net of the
   block may have a gate from outside on it.
3. `level` matches the circuit around the blocks, with a `standin` for each placement. That says
   which placement is which call, and which of its nets is which pin.
4. A placement that differs from the others, or lies at a fault, is then *opened*: its own gates
   and its call's own transistors take the place of its stand-in, and the level is matched again.
5. `solution` carries the match into the placements that stayed closed. Where their pins did not
   pair as they did alone, the block is matched again with the pins given.

Each block is such a level too, so a fault opens only the placements on the way down to it.
"""
