// The layout on the canvas.
const canvas = $("layout"), pen = canvas.getContext("2d");
const LAYER_COLOURS = { well: "#f6eecb", diffusion: "#cfe5cf", taps: "#b4d3c4", poly: "#d9c9df", contact: "#7d8793" };
const DECLARED_COLOURS = ["#4a90d955", "#d9674a55", "#9a4ad955"];
const FAILING = "#e8590c";

const screenX = x => (x - state.x) * state.zoom + canvas.clientWidth / 2;
const screenY = y => (state.y - y) * state.zoom + canvas.clientHeight / 2;
const inUnits = microns => microns.map(each => each / state.cell.unit);

function onScreen([x0, y0, x1, y1], least = 0) {
  const width = Math.max((x1 - x0) * state.zoom, least), height = Math.max((y1 - y0) * state.zoom, least);
  return [screenX((x0 + x1) / 2) - width / 2, screenY((y0 + y1) / 2) - height / 2, width, height];
}

const isVisible = ([x, y, width, height]) => x < canvas.clientWidth && y < canvas.clientHeight && x + width > 0 && y + height > 0;

function write(text, x, y, colour = "#111") {
  Object.assign(pen, { strokeStyle: "#fff", lineWidth: 3, fillStyle: colour, lineJoin: "round" });
  pen.strokeText(text, x, y);
  pen.fillText(text, x, y);
}

function layerColour(layer) {
  const declared = state.cell.layers.filter(each => each.role === "declared");
  return LAYER_COLOURS[layer.role] ?? DECLARED_COLOURS[declared.indexOf(layer) % DECLARED_COLOURS.length];
}

function drawLayer(layer) {
  // One path, so that no seam shows between the boxes of one shape.
  pen.fillStyle = layerColour(layer);
  pen.beginPath();
  for (let i = 0; i < layer.boxes.length; i += 4) {
    const box = onScreen(layer.boxes.slice(i, i + 4));
    if (isVisible(box)) pen.rect(...box);
  }
  for (const ring of layer.rings) {
    pen.moveTo(screenX(ring[0]), screenY(ring[1]));
    for (let i = 2; i < ring.length; i += 2) pen.lineTo(screenX(ring[i]), screenY(ring[i + 1]));
  }
  pen.fill("evenodd");
}

function drawHeat() {
  const heat = state.cell.heat;
  pen.globalAlpha = heat.pitch * state.zoom > 40 ? 0.25 : 1;
  heat.values[$("quantity").value]?.forEach((value, index) => {
    if (value === null) return;
    const x = heat.x + index % heat.columns * heat.pitch;
    const y = heat.y + Math.floor(index / heat.columns) * heat.pitch;
    pen.fillStyle = state.colour(value);
    pen.fillRect(...onScreen([x, y, x + heat.pitch, y + heat.pitch], heat.pitch * state.zoom + 0.5));
  });
  pen.globalAlpha = 1;
}

function drawGates(visible) {
  const name = $("quantity").value, { memberOf, focus = [], gate: chosen } = state.selection ?? {}, inFocus = new Set(focus);
  for (const [gate, box] of visible) {
    const member = memberOf?.get(gate), several = state.selection?.members.length > 1;
    pen.globalAlpha = inFocus.size > 1 && !inFocus.has(gate) ? 0.3 : 1;
    if (name === BY_MEMBER) pen.fillStyle = member === undefined ? (gate.dummy ? DUMMY : NO_VALUE) : memberColour(member);
    else pen.fillStyle = gate.dummy && member === undefined ? DUMMY : state.colour(gate[name]);
    pen.fillRect(...box);
    const failing = gate.problems.some(problem => !problem.waiver), outlined = several && member !== undefined && name !== BY_MEMBER;
    pen.strokeStyle = outlined ? memberColour(member) : failing && name !== BY_MEMBER ? FAILING : "#3e4750";
    pen.lineWidth = outlined || gate === chosen || (failing && name !== BY_MEMBER) ? 2 : 0.5;
    if (pen.lineWidth > 1 || Math.min(box[2], box[3]) > 4) pen.strokeRect(...box);
  }
  pen.globalAlpha = 1;
}

// Along each gate that is long enough on the screen, and clear of the labels before it.
function drawNames(visible) {
  const taken = [];
  for (const [gate, [x, y, width, height]] of visible.length < 1500 ? visible : []) {
    const upright = height > width, room = upright ? height : width, member = state.selection?.memberOf.get(gate);
    const letter = member !== undefined && state.selection.members.length > 1 ? memberLetter(member) : "";
    const names = gate.instance ? [gate.instance, gate.instance.split("/").at(-1)] : gate.dummy ? ["dummy"] : [];
    const text = [...names.map(name => `${letter} ${name}`.trim()), letter].find(each => each && pen.measureText(each).width < room - 6);
    if (!text || room < 18) continue;
    const length = pen.measureText(text).width, [w, h] = upright ? [11, length] : [length, 11];
    const [cx, cy] = [x + width / 2, y + height / 2];
    if (taken.some(other => Math.abs(other.cx - cx) < (other.w + w) / 2 && Math.abs(other.cy - cy) < (other.h + h) / 2)) continue;
    taken.push({ text, cx, cy, w, h });
    pen.save();
    pen.translate(cx, cy);
    if (upright) pen.rotate(-Math.PI / 2);
    write(text, 0, 0);
    pen.restore();
  }
  state.labels = taken.map(each => each.text);
}

// Each distance as: name, side (left, right, below, above), where it starts, and its lane.
function distances(gate) {
  const [a, b, one, two] = gate.current_axis === "x" ? [0, 1, 2, 3] : [2, 3, 0, 1];
  return [["sa", a, 0, 0.5], ["sb", b, 0, 0.5], ["stil1", a, gate.sa, 0.5], ["stil2", b, gate.sb, 0.5],
    ["stiv1", one, 0, 0.8], ["stiv2", two, 0, 0.8], ["ca", a, 0, 0.9], ["cb", b, 0, 0.9],
    ["well_left", 0, 0, 0.1], ["well_right", 1, 0, 0.1], ["well_below", 2, 0, 0.1], ["well_above", 3, 0, 0.1],
  ].filter(([name]) => gate[name] !== null);
}

function drawDistances(gate) {
  const [x0, y0, x1, y1] = gate.box, labels = [];
  for (const [name, side, from, lane] of distances(gate)) {
    const edge = [x0, x1, y0, y1][side], sign = (side % 2 ? 1 : -1) / state.cell.unit;
    const [p, q] = [from, from + gate[name]].map(reach => side < 2
      ? [screenX(edge + sign * reach), screenY(y0 + (y1 - y0) * lane)]
      : [screenX(x0 + (x1 - x0) * lane), screenY(edge + sign * reach)]);
    const colour = name.startsWith("well") ? "#9a6700" : name.startsWith("sti") ? "#0b7285" : "#111";
    pen.strokeStyle = colour;
    pen.lineWidth = 1.2;
    pen.beginPath();
    pen.moveTo(...p);
    pen.lineTo(...q);
    const [dx, dy] = side < 2 ? [0, 4] : [4, 0];
    for (const [x, y] of [p, q]) {
      pen.moveTo(x - dx, y - dy);
      pen.lineTo(x + dx, y + dy);
    }
    pen.stroke();
    const length = Math.hypot(q[0] - p[0], q[1] - p[1]), part = Math.min(0.5, 70 / length);
    const text = `${name.replace(/_.*/, "")} ${shown(name, gate[name])}`, width = pen.measureText(text).width;
    const x = p[0] + (q[0] - p[0]) * part;
    let y = p[1] + (q[1] - p[1]) * part - 8;
    while (labels.some(l => Math.abs(l.x - x) < (l.width + width) / 2 + 3 && Math.abs(l.y - y) < 12)) y -= 12;
    if (length > 5) labels.push({ text, colour, x, y, width });
  }
  for (const { text, colour, x, y } of labels) write(text, x, y, colour);
}

function drawScaleBar() {
  const perMicron = state.zoom / state.cell.unit, decade = 10 ** Math.floor(Math.log10(120 / perMicron));
  const microns = [5, 2, 1].map(step => step * decade).find(length => length * perMicron <= 120.001);
  const [x, y, length] = [14, canvas.clientHeight - 12, microns * perMicron];
  pen.fillStyle = "#fff";
  pen.fillRect(x - 1, y - 1, length + 2, 5);
  pen.fillStyle = "#111";
  pen.fillRect(x, y, length, 3);
  write(state.scaleBar = `${shown("length", microns)} µm`, x + length / 2, y - 8);
}

function draw() {
  const { cell, selection } = state;
  canvas.width = canvas.clientWidth * devicePixelRatio;
  canvas.height = canvas.clientHeight * devicePixelRatio;
  pen.scale(devicePixelRatio, devicePixelRatio);
  Object.assign(pen, { font: "11px system-ui, sans-serif", textAlign: "center", textBaseline: "middle" });
  const layers = cell.layers.filter(layer => !state.hidden.has(layer.name));
  layers.filter(layer => layer.role !== "declared").forEach(drawLayer);
  if (cell.heat) drawHeat();
  const visible = cell.rows.map(gate => [gate, onScreen(gate.box, cell.heat ? 1 : 2)]).filter(([, box]) => isVisible(box));
  drawGates(visible);
  layers.filter(layer => layer.role === "declared").forEach(drawLayer);
  if (selection?.hint) drawFix(selection.hint);
  drawNames(visible);
  if (selection?.hint) drawObstacle(selection.hint);
  if (selection?.gate) drawDistances(selection.gate);
  drawScaleBar();
}

function fillLegend() {
  const swatch = style => make("span", { className: "swatch", style }), hint = state.selection?.hint;
  const toggle = layer => make("label", {}, make("input", {
    type: "checkbox", checked: !state.hidden.has(layer.name),
    onchange() { if (!state.hidden.delete(layer.name)) state.hidden.add(layer.name); draw(); },
  }), swatch(`background: ${layerColour(layer)}`), layer.name);
  const keys = [
    state.cell.rows.some(gate => gate.dummy) && [`background: ${DUMMY}`, "dummy"],
    state.cell.violations.some(each => !each.waiver) && [`border: 2px solid ${FAILING}`, "violation"],
    ...(hint ? fixLegend(hint) : []),
  ].filter(Boolean);
  $("legend").replaceChildren(...state.cell.layers.map(toggle), ...keys.map(([style, words]) => make("span", {}, swatch(style), words)));
}

const hull = boxes => boxes.reduce((a, b) => a.map((edge, i) => (i < 2 ? Math.min : Math.max)(edge, b[i])));

// The zoom at which some boxes fill the canvas, with a margin in microns.
function zoomFor(boxes, microns) {
  const [x0, y0, x1, y1] = hull(boxes), margin = 2 * microns / state.cell.unit;
  return 0.95 * Math.min(canvas.clientWidth / (x1 - x0 + margin), canvas.clientHeight / (y1 - y0 + margin));
}

function frame(boxes, microns) {
  const [x0, y0, x1, y1] = hull(boxes);
  Object.assign(state, { x: (x0 + x1) / 2, y: (y0 + y1) / 2, zoom: zoomFor(boxes, microns) });
  draw();
}

function pointAt(event) {
  return [state.x + (event.offsetX - canvas.clientWidth / 2) / state.zoom,
    state.y - (event.offsetY - canvas.clientHeight / 2) / state.zoom];
}

let drag = null;
canvas.onpointerdown = event => {
  drag = { x: event.offsetX, y: event.offsetY, at: pointAt(event), moved: false };
  canvas.setPointerCapture(event.pointerId);
};
canvas.onpointermove = event => {
  if (!drag || !(drag.moved ||= Math.hypot(event.offsetX - drag.x, event.offsetY - drag.y) > 3)) return;
  const [x, y] = pointAt(event);
  state.x += drag.at[0] - x;
  state.y += drag.at[1] - y;
  draw();
};
canvas.onpointerup = event => {
  if (drag && !drag.moved) {
    const [x, y] = pointAt(event);
    const away = ({ box }) => Math.hypot(Math.max(box[0] - x, x - box[2], 0), Math.max(box[1] - y, y - box[3], 0));
    const nearest = state.cell.rows.reduce((a, b) => away(b) < away(a) ? b : a);
    if (away(nearest) * state.zoom < 8) selectGate(nearest);
    else select(null);
  }
  drag = null;
};
canvas.addEventListener("wheel", event => {
  event.preventDefault();
  const [x, y] = pointAt(event), factor = Math.exp(-event.deltaY * (event.deltaMode ? 0.05 : 0.002));
  Object.assign(state, { zoom: state.zoom * factor, x: x + (state.x - x) / factor, y: y + (state.y - y) / factor });
  draw();
}, { passive: false });
