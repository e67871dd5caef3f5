
"use strict";
const data = JSON.parse(document.getElementById("data").textContent);
const $ = id => document.getElementById(id);
const canvas = $("layout"), pen = canvas.getContext("2d");
const MOST_ROWS = 300;
const NEUTRAL = { dvth: 0, mobility: 1 };
const LAYERS = { well: "#f6eecb", active: "#cfe5cf", poly: "#d9c9df", contact: "#6b7480" };
const DIVERGING = [[33, 102, 172], [225, 225, 225], [178, 24, 43]];
const RISING = [[253, 231, 37], [33, 145, 140], [68, 1, 84]];
const EFFECTS = { stress: "Stress", well_proximity: "Well proximity", nonmonotonic: "Non-monotonic",
  sige: "SiGe", rounding: "Rounding" };
const state = { cell: null, gate: null, tab: "Gates", sort: null, falling: true, x: 0, y: 0, zoom: 1 };

// Names only ever become text nodes.
function make(tag, properties, ...children) {
  const element = Object.assign(document.createElement(tag), properties);
  element.append(...children);
  return element;
}

function shown(name, value) {
  if (value === null || value === undefined) return "–";
  if (typeof value !== "number") return String(value);
  if (/^dvth|^sigma_(vth|dvth)/.test(name)) return (value * 1e3).toFixed(2) + " mV";
  if (name.startsWith("mobility")) return "×" + value.toFixed(4);
  if (name === "sigma_id" || name === "spread") return (value * 100).toFixed(2) + "%";
  if (name === "x" || name === "y") return String(value);
  return String(Number(value.toPrecision(4)));
}

// The layout

function colourScale() {
  const name = $("quantity").value, middle = NEUTRAL[name];
  const values = state.cell.rows.map(gate => gate[name]).concat(state.cell.heat?.values[name] ?? [])
    .filter(value => value !== null);
  let low = values.reduce((a, b) => Math.min(a, b), Infinity);
  let high = values.reduce((a, b) => Math.max(a, b), -Infinity);
  if (middle !== undefined) {
    const reach = Math.max(middle - low, high - middle);
    [low, high] = [middle - reach, middle + reach];
  }
  const stops = middle === undefined ? RISING : DIVERGING;
  $("low").textContent = shown(name, low);
  $("high").textContent = shown(name, high);
  $("ramp").style.background = `linear-gradient(90deg, ${stops.map(stop => `rgb(${stop})`)})`;
  state.colour = value => {
    if (value === null) return "#999";
    const at = high > low ? 2 * (value - low) / (high - low) : 1, step = Math.min(Math.floor(at), 1);
    return `rgb(${stops[step].map((c, i) => Math.round(c + (stops[step + 1][i] - c) * (at - step)))})`;
  };
}

const screenX = x => (x - state.x) * state.zoom + canvas.clientWidth / 2;
const screenY = y => (state.y - y) * state.zoom + canvas.clientHeight / 2;

function onScreen([x0, y0, x1, y1], least = 0) {
  const width = Math.max((x1 - x0) * state.zoom, least), height = Math.max((y1 - y0) * state.zoom, least);
  return [screenX((x0 + x1) / 2) - width / 2, screenY((y0 + y1) / 2) - height / 2, width, height];
}

function drawLayers() {
  for (const [name, layer] of Object.entries(state.cell.layers)) {
    pen.fillStyle = LAYERS[name];
    for (let i = 0; i < layer.boxes.length; i += 4) {
      // A hair of overlap hides the seams between the boxes of one shape.
      const [x, y, width, height] = onScreen(layer.boxes.slice(i, i + 4));
      pen.fillRect(x - 0.3, y - 0.3, width + 0.6, height + 0.6);
    }
    pen.beginPath();
    for (const ring of layer.rings) {
      pen.moveTo(screenX(ring[0]), screenY(ring[1]));
      for (let i = 2; i < ring.length; i += 2) pen.lineTo(screenX(ring[i]), screenY(ring[i + 1]));
    }
    pen.fill("evenodd");
  }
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
  pen.font = "11px system-ui, sans-serif";
  pen.textAlign = "center";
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
    let y = p[1] + (q[1] - p[1]) * part - 5;
    while (labels.some(l => Math.abs(l.x - x) < (l.width + width) / 2 + 3 && Math.abs(l.y - y) < 12)) y -= 12;
    if (length > 5) labels.push({ text, colour, x, y, width });
  }
  for (const { text, colour, x, y } of labels) {
    Object.assign(pen, { strokeStyle: "#fff", lineWidth: 3, fillStyle: colour, lineJoin: "round" });
    pen.strokeText(text, x, y);
    pen.fillText(text, x, y);
  }
}

function draw() {
  canvas.width = canvas.clientWidth * devicePixelRatio;
  canvas.height = canvas.clientHeight * devicePixelRatio;
  pen.scale(devicePixelRatio, devicePixelRatio);
  drawLayers();
  if (state.cell.heat) drawHeat();
  for (const gate of state.cell.rows) {
    const box = onScreen(gate.box, state.cell.heat ? 1 : 2);
    pen.fillStyle = state.colour(gate[$("quantity").value]);
    pen.fillRect(...box);
    const failing = gate.problems.some(problem => !problem.waiver);
    pen.strokeStyle = failing ? "#e8590c" : "#3e4750";
    pen.lineWidth = failing || gate === state.gate ? 2.5 : 0.5;
    if (failing || gate === state.gate || box[2] + box[3] > 12) pen.strokeRect(...box);
  }
  if (state.gate) drawDistances(state.gate);
}

function frame([x0, y0, x1, y1], microns) {
  const margin = 2 * microns / state.cell.unit;
  state.x = (x0 + x1) / 2;
  state.y = (y0 + y1) / 2;
  state.zoom = 0.95 * Math.min(canvas.clientWidth / (x1 - x0 + margin), canvas.clientHeight / (y1 - y0 + margin));
  draw();
}

// The panel of details

function grid(head, rows) {
  const line = (tag, cells) => make("tr", {}, ...cells.map((text, i) => make(tag, { className: i ? "number" : "" }, text)));
  return make("table", {}, ...(head ? [line("th", head)] : []), ...rows.map(cells => line("td", cells)));
}

function select(gate, bringIntoView) {
  state.gate = gate;
  if (!gate) {
    const lacking = data.not_evaluated.join("; ");
    $("details").replaceChildren(
      make("p", { className: "dim" }, "Click a gate or a row to see its distances and each effect's share. Drag to pan; scroll to zoom."),
      make("p", {}, lacking && `Measured but not evaluated, for want of coefficients: ${lacking}.`));
    return draw();
  }
  const of = name => shown(name, gate[name]);
  const shares = Object.entries(EFFECTS).filter(([key]) => gate["dvth_" + key] !== null)
    .map(([key, title]) => [title, of("dvth_" + key), of("mobility_" + key)]);
  const pairs = [["L, W", "l", "w"], ["SA, SB", "sa", "sb"], ["STIL 1, 2", "stil1", "stil2"],
    ["STIV 1, 2", "stiv1", "stiv2"], ["CA, CB", "ca", "cb"], ["Well left, right", "well_left", "well_right"],
    ["Well below, above", "well_below", "well_above"], ["Corner SCX, SCY", "scx", "scy"]];
  const singles = [["SCA", "sca"], ["SCB", "scb"], ["SCC", "scc"], ["σVth", "sigma_vth"], ["σId/Id", "sigma_id"]];
  $("details").replaceChildren(
    make("h2", {}, gate.instance || "Gate with no transistor"),
    make("div", { className: "dim" }, `${gate.device} at (${gate.x}, ${gate.y}) µm`),
    ...gate.problems.map(problem => make("div", { className: "problem" },
      `${problem.rule}: ${problem.message}. `, make("b", {}, remedy(problem)))),
    make("h3", {}, "Effects"),
    shares.length ? grid(["", "Δ|Vth|", "Mobility"], [...shares, ["Total", of("dvth"), of("mobility")]])
      : make("div", { className: "dim" }, "The deck has no coefficients for this device."),
    make("h3", {}, "Distances in µm"),
    grid(null, pairs.map(([title, a, b]) => [title, of(a), of(b)])),
    make("h3", {}, "Well integrals and random variation"),
    grid(null, singles.map(([title, name]) => [title, of(name)])));
  if (bringIntoView) frame(gate.box, Math.min(Math.max(3 * gate.l, 1.5 * gate.w, 0.8), 4));
  else draw();
}

const remedy = problem => problem.waiver ? `Waived: ${problem.waiver}`
  : `Mostly ${problem.effect}${problem.hint ? `: ${problem.hint.text}` : ""}.`;

// The tables

function listing() {
  const here = items => items.filter(item => item.cell === state.cell.name), rows = state.cell.rows;
  return {
    Violations: [["rule", "message", "remedy"],
      here(data.violations).map(each => ({ ...each, remedy: remedy(each), gate: rows[each.gates[0]] }))],
    Gates: [["instance", "device", "x", "y", "l", "w", "sa", "sb", "sca", "dvth", "mobility", "sigma_vth"], rows],
    "Mirrors and pairs": [["kind", "members", "dvth", "sigma_dvth", "spread", "lod", "sca"],
      here(data.groups).map(each => ({ ...each, members: each.members.join(", "), spread: each.mobility,
        gate: state.cell.byName.get(each.members[0].split(" ")[0]) }))],
    Unmatched: [["instance", "place", "reason"], here(data.unmatched)],
    Warnings: [["warning"], data.warnings.map(warning => ({ warning }))],
  };
}

function fillTable() {
  const lists = listing(), [columns, all] = lists[state.tab];
  const names = columns.filter(name => all.some(row => row[name] !== null)), words = $("search").value.toLowerCase().split(/\s+/);
  $("tabs").replaceChildren(...Object.entries(lists).filter(([, [, items]]) => items.length).map(([tab, [, items]]) =>
    make("button", { className: tab === state.tab ? "on" : "", onclick() { state.tab = tab; state.sort = null; fillTable(); } },
      `${tab} (${items.length.toLocaleString("en")})`)));
  const rows = all.filter(row => words.every(word => names.some(name => String(row[name]).toLowerCase().includes(word))));
  const key = state.sort, order = state.falling ? -1 : 1;
  // A shift is bad either way, so it sorts by its size.
  const rank = row => key in NEUTRAL ? Math.abs(row[key] - NEUTRAL[key]) : row[key];
  if (key) rows.sort((a, b) => (a[key] === null) - (b[key] === null) || order * ((rank(a) > rank(b)) - (rank(a) < rank(b))));
  const kind = name => ({ className: all.some(row => typeof row[name] === "number") ? "number" : name });
  const kinds = names.map(kind), titles = { spread: "mobility", sigma_dvth: "random σ", lod: "SA/SB" };
  $("table").replaceChildren(
    make("thead", {}, make("tr", {}, ...names.map((name, i) => make("th", {
      ...kinds[i], onclick() { state.falling = key !== name || !state.falling; state.sort = name; fillTable(); },
    }, (titles[name] ?? name) + (key === name ? (state.falling ? " ▼" : " ▲") : ""))))),
    make("tbody", {}, ...rows.slice(0, MOST_ROWS).map(row => make("tr", { onclick: () => select(row.box ? row : row.gate, true) },
      ...names.map((name, i) => make("td", kinds[i], shown(name, row[name])))))));
  $("shown").textContent = rows.length > MOST_ROWS ? `first ${MOST_ROWS} of ${rows.length.toLocaleString("en")}` : "";
}

// Start

function openCell(cell) {
  if (!cell.rows) {
    cell.rows = cell.gates.rows.map((values, index) => ({
      ...Object.fromEntries(cell.gates.columns.map((name, i) => [name, values[i]])),
      box: cell.boxes.slice(4 * index, 4 * index + 4), problems: [],
    }));
    cell.byName = new Map(cell.rows.map(gate => [gate.instance, gate]));
    for (const each of data.violations.filter(each => each.cell === cell.name)) {
      for (const index of each.gates) cell.rows[index].problems.push(each);
    }
  }
  const evaluated = cell.rows.some(gate => Object.keys(EFFECTS).some(key => gate["dvth_" + key] !== null));
  const names = data.coloured.filter(name => cell.rows.some(gate => gate[name] !== null))
    .filter(name => evaluated || !["dvth", "mobility"].includes(name));
  const failing = cell.rows.find(gate => gate.problems.length);
  Object.assign(state, { cell, tab: failing ? "Violations" : "Gates", sort: failing ? null : names[0], falling: true });
  $("quantity").replaceChildren(...names.map(name => make("option", {}, name)));
  $("title").textContent = document.title = cell.name;
  $("note").textContent = cell.heat
    ? `Heat map: means over all ${cell.size.toLocaleString("en")} gates. The worst ${cell.rows.length.toLocaleString("en")} are drawn and listed.` : "";
  colourScale();
  fillTable();
  select(failing);
  frame(cell.bounds, 0.6);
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
    select(away(nearest) * state.zoom < 8 ? nearest : null);
  }
  drag = null;
};
canvas.addEventListener("wheel", event => {
  event.preventDefault();
  const [x, y] = pointAt(event), factor = Math.exp(-event.deltaY * (event.deltaMode ? 0.05 : 0.002));
  Object.assign(state, { zoom: state.zoom * factor, x: x + (state.x - x) / factor, y: y + (state.y - y) / factor });
  draw();
}, { passive: false });
onresize = draw;
$("fit").onclick = () => frame(state.cell.bounds, 0.6);
$("quantity").onchange = () => { colourScale(); draw(); };
$("search").oninput = fillTable;
$("cell").onchange = () => openCell(data.cells[$("cell").selectedIndex]);
$("cell").append(...data.cells.map(cell => make("option", {}, cell.name)));
$("cell").hidden = data.cells.length < 2;

const { gates, transistors, unmatched } = data.counts, count = number => number.toLocaleString("en");
$("verdict").textContent = { 1: "Constraints violated", 3: "Unmatched transistors" }[data.exit_code]
  ?? (data.rules.length ? "Constraints met" : "No constraints given");
$("verdict").className = data.exit_code ? "failed" : "";
$("counts").textContent = [`${count(gates)} gates`,
  transistors && `${count(transistors - unmatched)} of ${count(transistors)} transistors matched`,
  `deck ${data.deck}${data.illustrative ? " (illustrative: an invented process)" : ""}`, `ldeannotate ${data.tool}`,
].filter(Boolean).join(" · ");
openCell(data.cells[0]);
