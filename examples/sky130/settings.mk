# An amplifier in SKY130. Its input pair has a common centroid, but one transistor has both ends
# of the row. So the check fails, and says which order of fingers removes the mismatch.
#
#   make PDK=/path/to/sky130A   Annotate, simulate the bench, and check the limits.
#   make PDK=/path/to/sky130A LAYOUT=corrected.gds
#                               Do the same with the fix drawn. This passes.
#   make                        Use $PDK_ROOT/sky130A. Without it, only annotate and check.
#
# For your own project, copy this file and change the settings below.

# The layout: GDSII, OASIS, or a Magic cell such as mag/ota.mag.
LAYOUT = ota.gds
# The netlist: SPICE, or an xschem schematic such as xschem/ota.sch.
# A schematic is netlisted into the folder build, and a SPICE bench must include that file.
NETLIST = ota.spice
# The ngspice test bench, which includes the netlist, or a schematic such as xschem/ota_tb.sch.
# It may be empty.
BENCH = bench.spice
# The limits to check. It may be empty.
CONSTRAINTS = limits.yaml
# The process deck: a name from `ldeannotate rules list`, or a YAML file.
RULES = sky130
# The PDK's folder in $PDK_ROOT. It is empty if the project needs no PDK.
PDK_NAME = sky130A
# More flags for every command, such as --top CELL or --library FILE.
FLAGS =
