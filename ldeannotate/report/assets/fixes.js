// A fix: its shapes on the canvas, the view that shows it, and its part of the panel.
const ADDED_COLOURS = { well: "#e0b400", diffusion: "#1a9c3c", taps: "#0b7285", poly: "#d6336c", contact: "#1f2933" };
const OUTLINE_COLOURS = ["#7048e8", "#e8590c", "#1c7ed6", "#a61e4d", "#5c940d", "#8d6e63", "#0ca678", "#495057"];
const OBSTACLE = "#c4291c";
const LEAST_PIXELS = 28;  // Of the distance by which an edge moves.
const MOST_LINES = 12;

// Implants, markers and metal get an outline each. The layers of a transistor are filled, and lie on top.
function layerStyles({ edits }) {
  const roles = Object.keys(ADDED_COLOURS), names = [...new Set(edits.map(edit => edit.layer))];
  const order = name => roles.indexOf(state.cell.roles[name]);
  const outlined = names.filter(name => !state.cell.roles[name]);
  return names.sort((a, b) => order(a) - order(b)).map(name => {
    const role = state.cell.roles[name];
    const colour = ADDED_COLOURS[role] ?? OUTLINE_COLOURS[outlined.indexOf(name) % OUTLINE_COLOURS.length];
    return { name, colour, fill: role ? colour + ({ well: "40", contact: "ff" }[role] ?? "b0") : "transparent" };
  });
}

// What a `move` takes is whatever the layer has in its box, if the page has that layer.
function movedShapes({ layer, box }) {
  const [x0, y0, x1, y1] = inUnits(box), drawn = state.cell.layers.find(each => each.name === layer)?.boxes, found = [];
  for (let i = 0; i < (drawn?.length ?? 0); i += 4) {
    const part = [Math.max(drawn[i], x0), Math.max(drawn[i + 1], y0), Math.min(drawn[i + 2], x1), Math.min(drawn[i + 3], y1)];
    if (part[2] - part[0] > 0.5 && part[3] - part[1] > 0.5) found.push(part);
  }
  return drawn ? found : [[x0, y0, x1, y1]];
}

function drawFix(hint) {
  const styles = layerStyles(hint), editsOn = name => hint.edits.filter(edit => edit.layer === name);
  // Shapes that leave are faded first, so that the new ones lie on top of them.
  for (const { name, colour } of styles.filter(style => state.cell.roles[style.name])) {
    Object.assign(pen, { fillStyle: "#ffffffb0", strokeStyle: colour, lineWidth: 1 });
    pen.setLineDash([2, 2]);
    for (const box of editsOn(name).filter(edit => edit.action !== "add").flatMap(movedShapes)) {
      pen.fillRect(...onScreen(box));
      pen.strokeRect(...onScreen(box));
    }
  }
  pen.setLineDash([]);
  for (const { name, colour, fill } of styles) {
    Object.assign(pen, { fillStyle: fill, strokeStyle: colour, lineWidth: 1 });
    for (const edit of editsOn(name).filter(each => each.action !== "remove")) {
      const shift = inUnits(edit.shift);
      for (const box of edit.action === "add" ? [inUnits(edit.box)] : movedShapes(edit)) {
        const shown = onScreen(box.map((edge, i) => edge + shift[i % 2]));
        pen.fillRect(...shown);
        pen.strokeRect(...shown);
      }
    }
  }
  Object.assign(pen, { strokeStyle: "#111", lineWidth: 1.2 });
  pen.setLineDash([4, 3]);
  const changingHands = hint.rows.flatMap(row => row.boxes.filter((_, i) => row.before[i] !== row.after[i]));
  for (const [x, y, width, height] of changingHands.map(box => onScreen(inUnits(box)))) pen.strokeRect(x - 2, y - 2, width + 4, height + 4);
  pen.setLineDash([]);
}

function drawObstacle({ obstacle, obstacle_at: point }) {
  if (!point) return;
  const [x, y] = [screenX(point[0] / state.cell.unit), screenY(point[1] / state.cell.unit)];
  for (const [strokeStyle, lineWidth] of [["#fff", 5], [OBSTACLE, 2.5]]) {
    Object.assign(pen, { strokeStyle, lineWidth });
    pen.stroke(new Path2D(`M${x - 6} ${y - 6}l12 12m0 -12l-12 12`));
  }
  write(obstacle, x, y - 16, OBSTACLE);
}

function fixLegend(hint) {
  return [...layerStyles(hint).map(({ name, colour, fill }) => [`background: ${fill}; border: 1px solid ${colour}`, `new ${name}`]),
    hint.edits.some(edit => edit.action !== "add") && ["border: 1px dotted #111", "moved away"],
    hint.rows.length > 0 && ["border: 1px dashed #111", "changes hands"]];
}

const distance = (a, b) => Math.hypot(Math.max(a[0] - b[2], b[0] - a[2], 0), Math.max(a[1] - b[3], b[1] - a[3], 0));

// A fix shows in every placement of its cell. These are its boxes in the placement of some gates.
function boxesAt({ boxes, placements }, gates) {
  const away = box => Math.min(...gates.map(gate => distance(box, gate.box)));
  return boxes.map(inUnits).sort((a, b) => away(a) - away(b)).slice(0, Math.ceil(boxes.length / placements));
}

// The areas that the fix's edges sweep, the one at the obstacle first.
function movingEdges(selection) {
  const { hint } = selection, gates = new Set(hint.rows.flatMap(row => row.boxes.map(String)));
  const boxes = hint.edits.length ? hint.boxes.filter(box => !gates.has(String(box))) : [];
  if (!hint.obstacle_at) return boxes.length ? boxesAt({ ...hint, boxes }, gatesInView(selection)) : [];
  const obstacle = inUnits([...hint.obstacle_at, ...hint.obstacle_at]);
  return boxes.map(inUnits).sort((a, b) => distance(a, obstacle) - distance(b, obstacle));
}

// Shows the members with the fix and its obstacle; or one edge of it, where the fix would be too small to make out.
function frameFix(selection, edge = null) {
  const { hint } = selection, edges = movingEdges(selection), gates = gatesInView(selection), { unit } = state.cell;
  if (!edges.length) return false;
  const by = Math.max(Math.abs(hint.by), 0.05) / unit, margin = Math.max(by * unit / 2, 1);
  const isNear = hint.obstacle_at && !edge && hint.room < Math.max(4 * Math.abs(hint.by), 2);
  const obstacle = isNear ? [inUnits([...hint.obstacle_at, ...hint.obstacle_at])] : [];
  const all = [...gates.map(gate => gate.box), ...boxesAt(hint, gates), ...obstacle];
  if (edge === null && by * zoomFor(all, margin) >= LEAST_PIXELS) return frame(all, margin), true;
  const swept = edges[(selection.edge = edge ?? 0) % edges.length];
  const nearest = state.cell.rows.reduce((a, b) => distance(b.box, swept) < distance(a.box, swept) ? b : a);
  // Of a long edge, only the stretch nearest to the obstacle or the gate is shown.
  const [x0, y0, x1, y1] = obstacle[0] ?? nearest.box, reach = Math.max(by * canvas.clientHeight / LEAST_PIXELS / 3, 1.2 / unit);
  const centre = [Math.min(Math.max((x0 + x1) / 2, swept[0]), swept[2]), Math.min(Math.max((y0 + y1) / 2, swept[1]), swept[3])];
  const clipped = box => box.map((side, i) => Math.min(Math.max(side, centre[i % 2] - reach), centre[i % 2] + reach));
  frame([clipped(swept), clipped(nearest.box), ...obstacle], margin);
  return true;
}

function instanceLines({ dummies }) {
  return [...grouped(dummies, dummy => dummy.subcircuit)].flatMap(([name, own]) => {
    const lines = [...new Set(own.map(dummy => dummy.line))], more = lines.length - MOST_LINES;
    return [dim(`Add to ${name ? `subcircuit ${name}` : "the netlist"}:`), make("pre", {}, lines.slice(0, MOST_LINES).join("\n")),
      more > 0 && dim(`And ${count(more)} more lines, which the JSON report has.`)];
  });
}

function fix(hint, selection, outcome) {
  const label = hint.kind === "unit" ? "Advice: " : hint.enough ? "Fix: " : "Nearest fix, which is not enough: ";
  const link = (text, onclick) => make("button", { className: "link", onclick }, text), edges = hint.edits.length && hint.boxes.length;
  return make("div", { className: hint.enough ? "fix enough" : "fix" },
    make("b", {}, label), `${hint.text}. `, outcome && make("b", {}, outcome),
    edges > 0 && make("div", { className: "buttons" },
      link(edges > 1 ? "Zoom to the next edge" : "Zoom to the fix", () => frameFix(selection, (selection.edge ?? -1) + 1)),
      link("Show all members", () => frameSelection(selection))),
    hint.units.length > 0 && grid(["", "fingers", "finger W", "L"], hint.units.map(each => [each.instance, each.fingers, each.w, each.l])),
    ...instanceLines(hint), ...reordered(hint, selection));
}
