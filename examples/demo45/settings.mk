# An amplifier in the invented process demo45, which needs no PDK. Its numbers are illustrative.
# The load mirror is drawn too near a well edge, so the check fails and says what to move.
#
#   make                        Annotate, simulate the bench, and check the limits.
#   make LAYOUT=corrected.gds   Do the same with the fix drawn. This passes.
#
# For your own project, copy this file and change the settings below.

# The layout: GDSII, OASIS, or a Magic cell (.mag).
LAYOUT = amp.gds
# The netlist: SPICE, or an xschem schematic (.sch).
# A schematic is netlisted into the folder build, and a SPICE bench must include that file.
NETLIST = amp.spice
# The ngspice test bench, which includes the netlist, or its xschem schematic. It may be empty.
BENCH = bench.spice
# The limits to check. It may be empty.
CONSTRAINTS = limits.yaml
# The process deck: a name from `ldeannotate rules list`, or a YAML file.
RULES = demo45
# The PDK's folder in $PDK_ROOT. It is empty if the project needs no PDK.
PDK_NAME =
# More flags for every command, such as --top CELL or --library FILE.
FLAGS =
