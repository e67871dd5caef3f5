// The data: gates, transistors, and how their values are averaged and shown.
const data = JSON.parse(document.getElementById("data").textContent);
const $ = id => document.getElementById(id);
const count = number => number.toLocaleString("en");
const EFFECTS = data.effects;
const DECLARED = Object.entries(data.declared_columns);
const TITLES = { dvth: "Δ|Vth|", sigma_vth: "σVth", sigma_dvth: "random σ", dvth_sigma: "Δ/σ",
  lod: "SA/SB", sca: "SCA", sa: "SA",
  sb: "SB", l: "L", w: "W", well: "well edge", stil: "STIL", stiv: "STIV", contact: "CA/CB", spread: "mobility",
  centroid: "centroid offset", directions_differ: "directions", excess: "× limit", remedy: "fix" };
const title = name => TITLES[name] ?? name;
// `selection` has `members`, each a name and its gates; and may have one `gate`, a `hint` and a `source`.
const state = { cell: null, selection: null, tab: null, sort: null, falling: true, x: 0, y: 0, zoom: 1, hidden: new Set() };

// Names only ever become text nodes.
function make(tag, properties, ...children) {
  const element = Object.assign(document.createElement(tag), properties);
  element.append(...children.filter(child => child || child === 0));
  return element;
}

const isCoverage = name => data.declared_columns[name]?.kind === "coverage";

function shown(name, value) {
  if (value === null || value === undefined) return "–";
  if (typeof value === "boolean") return value ? "differ" : "same";
  if (typeof value !== "number") return String(value);
  if (name === "dvth_sigma") return value.toFixed(2) + " σ";
  if (/^dvth|^sigma_(vth|dvth)/.test(name)) return (value * 1e3).toFixed(2) + " mV";
  if (name.startsWith("mobility")) return "×" + value.toFixed(4);
  if (name === "sigma_id" || name === "spread") return (value * 100).toFixed(2) + "%";
  if (name === "excess") return value < 1e9 ? value.toPrecision(3).replace(/.*e.*/, () => count(Math.round(value))) : "∞";
  if (isCoverage(name)) return (value * 100).toFixed(1) + "%";
  return String(Number(name === "x" || name === "y" ? value.toFixed(4) : value.toPrecision(4)));
}

const harmonic = (a, b) => a === null || b === null ? a ?? b : 2 / (1 / a + 1 / b);

// What a mirrored gate shares with its original.
function eitherWayAround(gate) {
  const wells = [gate.well_left, gate.well_right, gate.well_below, gate.well_above].filter(each => each !== null);
  const distances = DECLARED.filter(([, column]) => column.kind === "distance");
  return {
    lod: harmonic(gate.sa + gate.l / 2, gate.sb + gate.l / 2) - gate.l / 2,
    well: wells.length ? Math.min(...wells) : null,
    stil: harmonic(gate.stil1, gate.stil2), stiv: harmonic(gate.stiv1, gate.stiv2), contact: harmonic(gate.ca, gate.cb),
    ...Object.fromEntries(distances.map(([name]) => [name, harmonic(gate[name + 1], gate[name + 2])])),
  };
}

// Weighted by width, over the gates that have the value.
function mean(gates, name) {
  const own = gates.filter(gate => gate[name] !== null), width = own.reduce((sum, gate) => sum + gate.w, 0);
  return own.length ? own.reduce((sum, gate) => sum + gate[name] * gate.w, 0) / width : null;
}

const totalWidth = gates => gates.reduce((sum, gate) => sum + gate.w, 0);

function transistorOf(instance, gates) {
  const names = ["l", "lod", "sca", "dvth", "mobility", "sigma_vth", ...DECLARED.map(([name]) => name)];
  return { instance, gates, device: gates[0].device, fingers: gates.length, w: totalWidth(gates),
    dummy: gates.every(gate => gate.dummy), ...Object.fromEntries(names.map(name => [name, mean(gates, name)])) };
}

function grouped(items, key) {
  const groups = new Map();
  for (const item of items) (groups.get(key(item)) ?? groups.set(key(item), []).get(key(item))).push(item);
  return groups;
}

function prepare(cell) {
  const here = items => items.filter(item => item.cell === cell.name), pick = indices => indices.map(i => cell.rows[i]);
  cell.rows = cell.gates.rows.map((values, i) => {
    const gate = Object.fromEntries(cell.gates.columns.map((name, k) => [name, values[k]]));
    return Object.assign(gate, eitherWayAround(gate),
      { box: cell.boxes.slice(4 * i, 4 * i + 4), dummy: cell.dummy[i] > 0, source: cell.source[i], problems: [] });
  });
  cell.byName = grouped(cell.rows, gate => gate.instance);
  cell.transistors = [...cell.byName].flatMap(([name, gates]) => name ? [transistorOf(name, gates)]
    : gates.filter(gate => gate.dummy).map(gate => transistorOf("(not in the netlist)", [gate])));
  cell.groups = here(data.groups).map(each => (
    { ...each, members: each.members.map((name, i) => ({ name, gates: pick(each.gates[i]) })) }));
  cell.violations = here(data.violations).map(each => ({ ...each, gates: pick(each.gates) }));
  for (const each of cell.violations) for (const gate of each.gates) gate.problems.push(each);
  cell.unmatched = here(data.unmatched);
  cell.figures = (data.impact?.cell === cell.name ? data.impact.figures : []).map(figure => ({
    ...figure, causes: figure.causes.map(cause => ({ ...cause, gates: pick(cause.gates),
      members: cause.members.map(member => ({ name: member.name, gates: pick(member.gates) })) })),
  }));
}

const holds = (group, gate) => group.members.some(member => member.gates.includes(gate));
const groupsOf = gate => state.cell.groups.filter(group => holds(group, gate));
