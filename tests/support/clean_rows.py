"""SKY130 mirrors and pairs that pass Magic's design rules, and can be redrawn as a fix says.

It shares no code with the fixes. Lengths are in nanometres. Sources and drains are wired upward on
met1, gates and taps downward, and each net has a met2 track above and below the rows.
"""

from collections import Counter, defaultdict
from dataclasses import dataclass
from pathlib import Path

from klayout import db

LAYERS = {
    "diff": (65, 20), "tap": (65, 44), "poly": (66, 20), "nwell": (64, 20), "nsdm": (93, 44),
    "psdm": (94, 20), "lvtn": (125, 44), "hvtp": (78, 44), "hvi": (75, 20), "hvntm": (125, 20),
    "npc": (95, 20), "licon": (66, 44), "li1": (67, 20), "mcon": (67, 44), "met1": (68, 20),
    "via": (68, 44), "met2": (69, 20), "label": (69, 5),
}  # fmt: skip
DEVICES = {
    # The marker over the gates, and the gate lengths that have models.
    "nfet_01v8": (None, (150, 500, 1000)),
    "nfet_01v8_lvt": ("lvtn", (150, 500, 2000)),
    "nfet_g5v0d10v5": ("hvi", (500, 1000)),
    "pfet_01v8": (None, (150, 500, 1000)),
    "pfet_01v8_lvt": ("lvtn", (350, 1000)),
    "pfet_01v8_hvt": ("hvtp", (150, 500)),
    "pfet_g5v0d10v5": ("hvi", (500, 1000)),
}
JUNCTION, CONTACT, HEAD = 290, 170, 280
TRACKS, BUS = 16_000, -16_000


@dataclass
class Row:
    gates: list
    owners: list
    tap_contact: db.Box


class Structure:
    """Rows of one device side by side. `nets` has each transistor's gate, drain and source."""

    def __init__(self, device, nets, l, w):
        self.device, self.nets, self.l, self.w = device, nets, l, w
        self.is_pmos, self.marker = device[0] == "p", DEVICES[device][0]
        self.rail = "vdd" if self.is_pmos else "vss"
        self.shapes, self.rows = defaultdict(db.Region), []
        self.dummy_lines, self.loose_dummies = [], []
        """The instance lines of added dummies, and the metal of those that are still to be tied."""

    def draw(self, layer, shape):
        self.shapes[LAYERS[layer]] += shape if isinstance(shape, db.Region) else db.Region(shape)

    def row(self, owners, x, has_ring):
        """Draws a row such as "ABBA" from this x on, and returns the bounds of all its shapes."""
        pitch, is_thick = self.l + JUNCTION, self.marker == "hvi"
        starts = [x + JUNCTION + index * pitch for index in range(len(owners))]
        gates = [db.Box(start, 0, start + self.l, self.w) for start in starts]
        diffusion = db.Box(x, 0, gates[-1].right + JUNCTION, self.w)
        self.draw("diff", diffusion)
        self.draw("psdm" if self.is_pmos else "nsdm", diffusion.enlarged(125))
        self._gates_and_contacts(gates, diffusion)
        if self.marker in ("lvtn", "hvtp"):
            self.draw(self.marker, sum(gates, db.Box()).enlarged(180))
        if is_thick and not self.is_pmos:
            self.draw("hvntm", diffusion.enlarged(185))
        taps, contact = self._taps(diffusion, has_ring, 380 if is_thick else 340)
        outline = (taps + diffusion).enlarged(330 if is_thick else 180)
        if self.is_pmos:
            outline += sum(gates, db.Box()).enlarged(560) if self.marker == "lvtn" else db.Box()
            self.draw("nwell", outline)
        if is_thick:
            self.draw("hvi", outline)
        self.rows.append(Row(gates, list(owners), contact))
        return outline

    def _gates_and_contacts(self, gates, diffusion):
        for gate in gates:
            self.draw("poly", db.Box(gate.left, -HEAD - 250, gate.right, self.w + 130))
        if self._has_a_bar:
            self.draw("poly", db.Box(gates[0].left, -HEAD - 250, diffusion.right + 20, -HEAD + 80))
        heads = [self._gate_contact(gates, index) for index in range(len(gates))]
        self.draw("npc", sum(heads, db.Box()).enlarged(100))
        for head in heads:
            self.draw("licon", head)
            self.draw("li1", head.enlarged(80, 0))
        for x in self._junction_xs(gates):
            for y in range(60, self.w - 60 - CONTACT + 1, 2 * CONTACT):
                self.draw("licon", db.Box(x, y, x + CONTACT, y + CONTACT))
            self.draw("li1", db.Box(x, -20, x + CONTACT, self.w + 20))

    @property
    def _has_a_bar(self):
        """Short gates of one row share a bar of poly, and so a net."""
        return self.l < 500

    @staticmethod
    def _junction_xs(gates):
        return [gates[0].left - 230] + [gate.right + 60 for gate in gates]

    def _gate_contact(self, gates, index):
        x = self._junction_xs(gates)[-1] if self._has_a_bar else gates[index].center().x - 85
        return db.Box(x, -HEAD - CONTACT, x + CONTACT, -HEAD)

    def _taps(self, diffusion, has_ring, gap):
        """Draws a guard ring, or a bar below the row. Returns its bounds and one contact."""
        inner = db.Box(diffusion.left - gap, -900, diffusion.right + gap, self.w + 800)
        outer = inner.enlarged(290)
        taps = db.Region(outer) - db.Region(inner)
        if not has_ring:
            taps = db.Region(
                db.Box(diffusion.left - 130, outer.bottom, diffusion.right + 130, -900)
            )
        self.draw("tap", taps)
        self.draw("li1", taps)
        self.draw("nsdm" if self.is_pmos else "psdm", taps.sized(125))
        xs = range(diffusion.left, diffusion.right - CONTACT, 2 * CONTACT)
        points = [(x, outer.bottom + 60) for x in xs]
        if has_ring:
            points += [(x, inner.top + 60) for x in xs]
            ys = range(inner.bottom + 200, inner.top - 370, 2 * CONTACT)
            points += [(x, y) for x in (outer.left + 60, inner.right + 60) for y in ys]
        contacts = [db.Box(x, y, x + CONTACT, y + CONTACT) for x, y in points]
        for contact in contacts:
            self.draw("licon", contact)
        return taps.bbox(), contacts[0]

    def _junction_nets(self, row):
        ends = [self.nets[name][1:] for name in row.owners]
        for start in reversed(ends[0]):
            nets = [start]
            for pair in ends:
                nets += [pair[1 - pair.index(nets[-1])]] if nets[-1] in pair else []
            if len(nets) > len(ends):
                return nets
        raise AssertionError(f"{row.owners} cannot share their junctions")

    @property
    def net_names(self):
        return sorted({*sum(self.nets.values(), ()), self.rail})

    def _wires(self):
        """Yields the layer and the box of each shape above li1."""
        terminals = [(self.rail, contact, -1) for contact in self.loose_dummies]
        for row in self.rows:
            terminals.append((self.rail, row.tap_contact, -1))
            for index, name in enumerate(row.owners):
                terminals.append((self.nets[name][0], self._gate_contact(row.gates, index), -1))
            for net, x in zip(self._junction_nets(row), self._junction_xs(row.gates), strict=True):
                terminals.append((net, db.Box(x, 60, x + CONTACT, 60 + CONTACT), 1))
        right = max(contact.right for _, contact, _ in terminals) + 500
        for net, contact, direction in terminals:
            y = direction * (TRACKS + 600 * self.net_names.index(net))
            via = db.Box(contact.left + 10, y - 75, contact.right - 10, y + 75)
            yield from (("mcon", contact), ("via", via))
            yield "met1", contact.enlarged(45, 60) + via.enlarged(55, 85)
        for place in range(len(self.net_names)):
            x, y = BUS - 600 * place, TRACKS + 600 * place
            yield "met1", db.Box(x - 200, -y - 200, x + 200, y + 200)
            for track in (y, -y):
                yield "via", db.Box(x - 75, track - 75, x + 75, track + 75)
                yield "met2", db.Box(x - 200, track - 200, right, track + 200)

    def place(self, layout, cell, at, suffix=""):
        """Draws all shapes and labels into a cell."""
        for layer, region in self.shapes.items():
            cell.shapes(layout.layer(*layer)).insert(region.merged().transformed(at))
        for layer, box in self._wires():
            cell.shapes(layout.layer(*LAYERS[layer])).insert(at * box)
        for place, net in enumerate(self.net_names):
            text = db.Text(net + suffix, at * db.Trans(BUS + 1000, TRACKS + 600 * place))
            cell.shapes(layout.layer(*LAYERS["label"])).insert(text)

    def instance_lines(self):
        """Returns one line for each transistor, and then those of the dummies."""
        fingers = Counter(name for row in self.rows for name in row.owners)
        model = f"{self.rail} sky130_fd_pr__{self.device} l={self.l / 1e3}"
        return [
            f"X{name} {drain} {gate} {source} {model} w={self.w * fingers[name] / 1e3} "
            f"nf={fingers[name]}"
            for name, (gate, drain, source) in self.nets.items()
        ] + self.dummy_lines

    def write(self, at):
        """Writes top.gds and top.spice into the current folder."""
        layout = db.Layout()
        self.place(layout, layout.create_cell("top"), at)
        layout.write("top.gds")
        lines = [f".subckt top {' '.join(self.net_names)}", *self.instance_lines(), ".ends"]
        Path("top.spice").write_text("\n".join(["* matched", *lines, ""]))

    def apply(self, hint, at):
        """Draws a fix that was found with the structure placed by `at`."""

        def inward(box):
            return at.inverted() * db.DBox(*box).to_itype(0.001)

        for order in hint.rows:
            for box, name in zip(map(inward, order.boxes), order.after, strict=True):
                (row,) = (row for row in self.rows if box in row.gates)
                row.owners[row.gates.index(box)] = name[1:]
        pasted, added, old_taps = [], defaultdict(db.Region), self.shapes[LAYERS["tap"]].dup()
        slides = []
        for action, layer, gds, box, shift, _ in hint.edits:
            area = db.Region(inward(box))
            if action == "move":
                vector = at.inverted() * db.DVector(*shift).to_itype(0.001)
                pasted.append((gds, (self.shapes[gds] & area).moved(vector)))
                if layer == "poly":
                    slides.append((inward(box), vector))
            elif action == "add":
                pasted.append((gds, area))
                added[layer] += area
        for action, _, gds, box, _, _ in hint.edits:
            if action != "add":
                self.shapes[gds] -= db.Region(inward(box))
        for gds, region in pasted:
            self.shapes[gds] += region
        self.dummy_lines = [dummy.line for dummy in hint.dummies]
        if hint.rewiring:
            self._follow_the_taps(old_taps)
            for poly, vector in slides:
                self._follow_the_gates(poly, vector)
            self._tie_to_the_rail(added["licon"].not_interacting(added["li1"]), added["diff"])

    def _follow_the_gates(self, poly, vector):
        """Move the li1 and the wires of the rows whose poly moves."""
        for row in (row for row in self.rows if row.gates[0].inside(poly)):
            metal = self.shapes[LAYERS["li1"]]
            own = metal.interacting(db.Region(poly + row.gates[0].enlarged(JUNCTION, 0)))
            own += metal.interacting(db.Region(row.gates[-1].enlarged(JUNCTION, 0)))
            self.shapes[LAYERS["li1"]] = metal - own + own.moved(vector)
            row.gates = [gate.moved(vector) for gate in row.gates]

    def _follow_the_taps(self, old_taps):
        """Moves the li1 of a guard ring, where the fix has not."""
        metal, taps = self.shapes[LAYERS["li1"]], self.shapes[LAYERS["tap"]]
        if not (taps - metal).is_empty():
            self.shapes[LAYERS["li1"]] = metal - old_taps + taps

    def _tie_to_the_rail(self, bare_contacts, new_diffusion):
        """Wires up the dummies that a fix left to the designer."""
        ends = new_diffusion - db.Region([sum(row.gates, db.Box()) for row in self.rows])
        for end in (each.bbox() for each in ends.merged().each()):
            own = bare_contacts.interacting(db.Region(end.enlarged(0, 700)))
            if not own.is_empty():
                self.draw("li1", own.bbox().enlarged(0, 80))
                contacts = [each.bbox() for each in own.inside(db.Region(end)).each()]
                xs = [gate.center().x for row in self.rows for gate in row.gates]
                furthest = max(contacts, key=lambda box: min(abs(box.left - x) for x in xs))
                self.loose_dummies.append(furthest)
