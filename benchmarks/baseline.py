"""The yardstick: KLayout extracts a layout's transistors and nets, and does nothing else.

Usage: python baseline.py PROCESS LAYOUT OUTPUT [TOP]
"""

import sys

from klayout import db

# Diffusion, poly and n-well; then cut and metal in turn, from the contacts upward.
LAYERS = {
    "sky130": "65/20 66/20 64/20 66/44 67/20 67/44 68/20 68/44 69/20 69/44 70/20 70/44 71/20 "
    "71/44 72/20",
    "sg13g2": "1/0 5/0 31/0 6/0 8/0 19/0 10/0 29/0 30/0 49/0 50/0 66/0 67/0 125/0 126/0 "
    "133/0 134/0",
}


def extract(process, source, output, top=None):
    layout = db.Layout()
    layout.read(source)
    cell = layout.cell(top) if top else layout.top_cell()
    engine = db.LayoutToNetlist(db.RecursiveShapeIterator(layout, cell, []))
    engine.threads = 2
    regions = [
        engine.make_polygon_layer(layout.layer(db.LayerInfo.from_string(text)), f"layer {text}")
        for text in LAYERS[process].split()
    ]
    (active, poly, nwell), wiring = regions[:3], regions[3:]
    channel, junction = active & poly, active - poly
    below = [poly]
    for name, within in (("p", db.Region.__and__), ("n", db.Region.__sub__)):
        below.append(within(junction, nwell))
        layers = {"SD": below[-1], "G": within(channel, nwell), "P": poly}
        engine.extract_devices(db.DeviceExtractorMOS3Transistor(name), layers)
    for layer in below:
        engine.connect(layer)
    for layer in wiring:
        engine.connect(layer)
        for under in below:
            engine.connect(under, layer)
        below = [layer]
    engine.extract_netlist()
    engine.netlist().write(output, db.NetlistSpiceWriter())
    return engine


if __name__ == "__main__":
    extract(*sys.argv[1:])
