# The rest is the same for every project. It writes only into $(BUILD).

LDEANNOTATE ?= ldeannotate
MAGIC ?= magic
NGSPICE ?= ngspice
XSCHEM ?= xschem
BUILD ?= build

# PDK may be a PDK's folder, a folder of PDKs, or a name in $PDK_ROOT. A name from the
# environment is passed over, because it may be that of another project's process.
WANTED_PDK := $(if $(filter-out environment,$(origin PDK))$(findstring /,$(PDK)),$(PDK))
PDK_DIR := $(if $(PDK_NAME),$(shell pdk="$(patsubst ~/%,$(HOME)/%,$(or $(WANTED_PDK),$(PDK_NAME)))"; \
    for dir in "$$pdk" "$(PWD)/$$pdk" "$(PDK_ROOT)/$$pdk"; do \
        for dir in "$$dir" "$$dir/$(PDK_NAME)"; do \
            test -d "$$dir/libs.tech" && cd "$$dir" && pwd && exit; done; done))
ifneq ($(PDK_DIR),)
    override PDK_ROOT := $(shell dirname "$(PDK_DIR)")
    override PDK := $(shell basename "$(PDK_DIR)")
    export PDK_ROOT PDK
else ifneq ($(and $(PDK_NAME),$(WANTED_PDK)),)
    $(error PDK=$(PDK) is not an installed PDK; name the folder that holds libs.tech)
endif

NAME := $(basename $(notdir $(LAYOUT)))
OUT := $(BUILD)/$(NAME)
GDS := $(if $(filter %.mag,$(LAYOUT)),$(OUT).gds,$(LAYOUT))
spice_of = $(if $(filter %.sch,$1),$(BUILD)/$(basename $(notdir $1)).spice,$1)
SPICE := $(call spice_of,$(NETLIST))
BENCH_SPICE := $(call spice_of,$(BENCH))
# Without its PDK, a bench has no model library.
USABLE_BENCH := $(if $(if $(PDK_NAME),$(PDK_DIR),no PDK needed),$(BENCH_SPICE))
# xschem writes the whole circuit into a bench's netlist, so such a bench is annotated itself.
CIRCUIT := $(if $(and $(filter %.sch,$(BENCH)),$(USABLE_BENCH)),$(BENCH_SPICE),$(SPICE))
DESIGN := $(GDS) $(CIRCUIT)$(if $(filter-out $(CIRCUIT),$(USABLE_BENCH)), --bench $(USABLE_BENCH))
SOURCES := $(filter-out --bench,$(DESIGN))
COMMON = --rules $(RULES)$(if $(PDK_DIR), --pdk "$$PDK_ROOT/$$PDK")$(if $(FLAGS), $(FLAGS))

.PHONY: all annotate impact check clean always
# A failed command must leave no file that the next run would take as done.
.DELETE_ON_ERROR:
.NOTPARALLEL:

# The check comes last, because a violation stops make.
all: annotate impact check

annotate: $(OUT).lde.spice

$(OUT).lde.spice: $(SOURCES) $(OUT).settings
	$(LDEANNOTATE) annotate $(DESIGN) $(COMMON) -o $@ --depfile $(OUT).d

impact: $(SOURCES)
ifeq ($(BENCH),)
	@echo "No bench was simulated, because BENCH is empty."
else ifeq ($(USABLE_BENCH),)
	@echo "The bench was not simulated, because it needs the PDK. Give PDK=/path/to/$(PDK_NAME)."
else ifeq ($(shell command -v $(NGSPICE)),)
	@echo "The bench was not simulated, because $(NGSPICE) is not installed."
else
	$(LDEANNOTATE) impact $(DESIGN) $(COMMON) -q \
	    --ngspice $(NGSPICE) --report $(OUT).impact.html
endif

check: $(SOURCES) $(CONSTRAINTS)
ifeq ($(CONSTRAINTS),)
	@echo "No limits were checked, because CONSTRAINTS is empty."
else
	$(LDEANNOTATE) annotate $(DESIGN) $(COMMON) -q -o $(OUT).checked.spice \
	    --constraints $(CONSTRAINTS) --report $(OUT).html --report $(OUT).lyrdb
	@echo "$(LAYOUT) meets every limit in $(CONSTRAINTS)."
endif

clean:
	rm -rf $(BUILD)

# This file changes when a setting does, and the netlist is then annotated again.
$(OUT).settings: always
	@mkdir -p $(@D)
	@echo $(LAYOUT) $(DESIGN) $(COMMON) > $@.new
	@if cmp -s $@.new $@; then rm $@.new; else mv $@.new $@; fi

# GDSII from a Magic cell. Any cell in its folder may be a part of it.
# Magic runs in that folder, with the .magicrc there, or else with the PDK's.
MAGICRC ?= $(if $(wildcard $(<D)/.magicrc),.magicrc,$(PDK_DIR)/libs.tech/magic/$(PDK).magicrc)
ifneq ($(filter %.mag,$(LAYOUT)),)
$(GDS): $(LAYOUT) $(wildcard $(dir $(LAYOUT))*.mag)
	@cd $(<D) && test -f "$(MAGICRC)" || { echo "Magic needs the PDK, or MAGICRC."; exit 1; }
	@mkdir -p $(@D) && rm -f $@
	printf '%s\n' 'load $(NAME)' 'gds write {$(abspath $@)}' 'quit -noprompt' \
	    | (cd $(<D) && $(MAGIC) -dnull -noconsole -rcfile "$(MAGICRC)") > $@.log 2>&1
	@# Magic exits with 0 even if it could not read a cell.
	@! grep -i -E "couldn't be (read|found)|not available|I/O error" $@.log
	@test -s $@ || { cat $@.log; exit 1; }
endif

# SPICE from an xschem schematic. This needs xschem 3.4 or later.
# xschem runs in the schematic's folder, with the xschemrc there, or else with the PDK's.
XSCHEMRC ?= $(if $(wildcard $(<D)/xschemrc),./xschemrc,$(PDK_DIR)/libs.tech/xschem/xschemrc)
# These undo settings of an xschemrc that would move the netlist or wait for a waveform viewer.
XSCHEM_TCL = set local_netlist_dir 0; set bespice_listen_port {}
define xschem_rule
$(call spice_of,$1): $1 $(wildcard $(dir $1)*.sch $(dir $1)*.sym)
	@cd $$(<D) && test -f "$$(XSCHEMRC)" || { echo "xschem needs the PDK, or XSCHEMRC."; exit 1; }
	@mkdir -p $$(@D) && rm -f $$@
	cd $$(<D) && $$(XSCHEM) --rcfile "$$(XSCHEMRC)" --tcl "$$(XSCHEM_TCL); set top_is_subckt $2" \
	    -n -s -r -x -q -o "$$(abspath $$(@D))" -N $$(@F) $$(<F) || true
	@# xschem fails on a mere open pin, and writes a netlist even if it misses a symbol.
	@test -s $$@ || { echo "xschem wrote no netlist."; exit 1; }
	@! grep "IS MISSING" $$@
endef
$(if $(filter %.sch,$(NETLIST)),$(eval $(call xschem_rule,$(NETLIST),1)))
$(if $(filter %.sch,$(BENCH)),$(eval $(call xschem_rule,$(BENCH),0)))

-include $(OUT).d
