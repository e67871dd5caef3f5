# Annotate, check, and simulate before and after.
#
# As drawn, the load mirror is too near a well edge, so `make` fails and says what to move.
# `make CHECK=` skips the check, to see the offset that this causes.

LDEANNOTATE ?= ldeannotate
NGSPICE ?= ngspice
CHECK ?= --constraints limits.yaml

# A violation still writes the netlist. Without this line, the next make would take it as done.
.DELETE_ON_ERROR:

ANNOTATED := build/amp.$(if $(CHECK),checked,unchecked).spice

.PHONY: all clean
all: $(ANNOTATED) $(ANNOTATED:.spice=.txt)

$(ANNOTATED): amp.gds amp.spice
	$(LDEANNOTATE) annotate amp.gds amp.spice --rules demo45 $(CHECK) -o $@ \
	    --report build/amp.html --report build/amp.lyrdb --depfile $@.d

build/%.txt: build/%.spice bench.spice ../demo45.lib
	$(NGSPICE) -b bench.spice amp.spice > build/before.log
	$(NGSPICE) -b bench.spice $< > build/after.log
	cd build && grep offset_mv before.log after.log > $(@F)
	@cat $@

clean:
	rm -rf build

-include $(ANNOTATED).d
