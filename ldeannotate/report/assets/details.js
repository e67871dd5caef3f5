// Selecting something, and the panel that describes it.
const sentence = text => `${text[0].toUpperCase()}${text.slice(1)}.`;
const heading = text => make("h3", {}, text), dim = (...text) => make("div", { className: "dim" }, ...text);

function grid(head, rows) {
  const line = (tag, cells) => make("tr", {}, ...cells.map((text, i) => make(tag, { className: i ? "number" : "" }, text)));
  return make("table", {}, head && line("th", head), ...rows.map(cells => line("td", cells)));
}

// `describe` gives the panel's parts, once the selection is whole.
function select(selection, describe = introduction, bringIntoView = false) {
  if (selection) {
    selection.memberOf = new Map(selection.members.flatMap((member, index) => member.gates.map(gate => [gate, index])));
    selection.focus ??= [...selection.memberOf.keys()];
  }
  state.selection = selection;
  $("details").replaceChildren(...describe(selection).filter(Boolean));
  $("details").scrollTop = 0;
  offerQuantities();
  fillLegend();
  fillLists();
  if (!bringIntoView || !gatesInView(selection).length) draw();
  else if (!selection.hint || !frameFix(selection)) frameSelection(selection);
}

const gatesInView = selection => selection?.gate ? [selection.gate] : selection?.inView ?? selection?.focus ?? [];

function frameSelection(selection) {
  const gates = gatesInView(selection);
  const margin = Math.min(Math.max(3 * gates[0].l, 1.5 * gates[0].w, 0.8), gates.length > 1 ? 1.5 : 4);
  frame([...gates.map(gate => gate.box), ...(selection.hint ? boxesAt(selection.hint, gates) : [])], margin);
}

function introduction() {
  const lacking = data.not_evaluated.join("; ");
  return [make("p", { className: "dim" }, "Choose a row, or click a gate. Drag to pan; scroll to zoom."),
    lacking && make("p", {}, `Measured but not evaluated, as there are no coefficients: ${lacking}.`),
    ...data.notes.map(note => make("p", {}, `Note: ${note}.`))];
}

const problem = each => make("div", { className: "problem" }, `${each.rule}: ${each.message}. `,
  make("b", {}, each.waiver ? `Waived: ${each.waiver}` : `Mostly ${each.effect}.`));

// What a transistor takes part in, as links.
function involvements(gate) {
  const link = (text, onclick) => make("div", {}, make("button", { className: "link", onclick }, text));
  return [...gate.problems.map(each => link(`Violates ${each.rule}`, () => selectViolation(each))),
    ...groupsOf(gate).map(group => link(`In the ${groupName(group)}`, () => selectGroup(group)))];
}

function effects(gates) {
  const of = name => shown(name, mean(gates, name));
  const shares = Object.entries(EFFECTS).filter(([key]) => gates[0]["dvth_" + key] !== null)
    .map(([key, words]) => [words, of("dvth_" + key), of("mobility_" + key)]);
  return [heading("Effects"), shares.length ? grid(["", "Δ|Vth|", "Mobility"], [...shares, ["Total", of("dvth"), of("mobility")]])
    : dim("The deck has no coefficients for this device.")];
}

function selectGate(gate, bringIntoView) {
  const of = name => shown(name, gate[name]), fingers = gate.instance ? state.cell.byName.get(gate.instance) : [gate];
  const declared = kind => DECLARED.filter(([, column]) => column.kind === kind).map(([name]) => name);
  const pairs = [["L, W", "l", "w"], ["SA, SB", "sa", "sb"], ["STIL 1, 2", "stil1", "stil2"],
    ["STIV 1, 2", "stiv1", "stiv2"], ["CA, CB", "ca", "cb"], ["Well left, right", "well_left", "well_right"],
    ["Well below, above", "well_below", "well_above"], ["Corner SCX, SCY", "scx", "scy"],
    ...declared("distance").map(name => [`${name} 1, 2`, name + 1, name + 2])];
  const singles = [["SCA", "sca"], ["SCB", "scb"], ["SCC", "scc"], ["σVth", "sigma_vth"], ["σId/Id", "sigma_id"],
    ...declared("coverage").map(name => [name, name])];
  const name = gate.instance || (gate.dummy ? "Dummy with no instance line" : "Gate with no transistor");
  const focus = groupsOf(gate)[0]?.members.flatMap(member => member.gates) ?? fingers;
  select({ members: [{ name, gates: [gate] }], gate, focus, source: gate }, () => [
    make("h2", {}, name), dim(`${gate.device} at (${gate.x}, ${gate.y}) µm`), ...involvements(gate), ...effects([gate]),
    heading("Distances in µm"), grid(null, pairs.map(([words, a, b]) => [words, of(a), of(b)])),
    heading("Well integrals, random variation and coverage"), grid(null, singles.map(([words, key]) => [words, of(key)])),
  ], bringIntoView);
}

function selectTransistor(transistor) {
  const { instance, gates, device, w, l } = transistor, names = ["x", "y", "sa", "sb", "sca", "dvth"].filter(name => gates[0][name] !== null);
  if (gates.length === 1) return selectGate(gates[0], true);
  select({ members: [{ name: instance, gates }], source: transistor }, selection => [
    make("h2", {}, instance), dim(`${device}, W ${shown("w", w)} µm in ${gates.length} fingers, L ${shown("l", l)} µm`),
    ...involvements(gates[0]), ...effects(gates), ...pattern(selection), heading("Fingers"),
    grid(names.map(title), gates.slice(0, MOST_ROWS).map(gate => names.map(name => shown(name, gate[name])))),
  ], true);
}

function flows(gates) {
  const arrows = grouped(gates.filter(gate => gate.source >= 0), gate => (gate.current_axis === "x" ? "→←" : "↑↓")[gate.source]);
  return [..."→←↑↓"].filter(arrow => arrows.has(arrow)).map(arrow => arrows.get(arrow).length + arrow).join(" ");
}

const firstInstance = member => member.name.split(" ")[0];
const sizes = (gates, name) => [...new Set(gates.map(gate => gate[name]))].sort((a, b) => a - b).map(size => shown(name, size)).join(", ");

// For each path, as few of its last parts as tell it from all the others.
function distinctEndings(paths) {
  const ending = (path, parts) => path.split("/").slice(-parts).join("/");
  return paths.map(path => {
    let parts = 1;
    while (ending(path, parts) !== path && paths.some(other => other !== path && ending(other, parts) === ending(path, parts))) parts++;
    return ending(path, parts);
  });
}

// A column for each member, and a row for each thing in which they differ.
function comparison({ members }) {
  const averaged = (name, words) => [words ?? title(name), gates => shown(name, mean(gates, name))];
  const shares = Object.entries(EFFECTS).filter(([key]) => mean(members[0].gates, "dvth_" + key) !== null);
  const rows = [["fingers", gates => count(gates.length)], ["finger W", gates => sizes(gates, "w")], ["L", gates => sizes(gates, "l")],
    ["total W", gates => shown("w", totalWidth(gates))], averaged("dvth"), ...(shares.length > 1 ? shares : []).map(([key, words]) => averaged("dvth_" + key, `· ${words}`)),
    ...["mobility", "lod", "well", "sca", "stil", "stiv", "contact", ...DECLARED.map(([name]) => name)].map(name => averaged(name)),
    averaged("x", "centroid x"), averaged("y", "centroid y"), ["source to drain", flows],
  ].map(([words, value]) => [words, ...members.map(member => value(member.gates))]);
  const differs = ([, first, ...others]) => others.some(text => text !== first);
  const alike = rows.filter(row => !differs(row) && row[1] !== "–").map(([words]) => words.replace("· ", ""));
  const names = distinctEndings(members.map(firstInstance));
  const head = ["", ...members.map((member, i) => make("span", { title: member.name }, chip(i), ` ${names[i]}`))];
  return [heading("What differs"), make("div", { className: "wide", id: "comparison" }, grid(head, rows.filter(differs))),
    dim("Means over the fingers; lengths in µm.", alike.length > 0 && ` Identical in ${alike.join(", ")}.`)];
}

function aboutMembers(selection) {
  if (!selection.members.every(member => member.gates.length)) return [dim("Not all of its gates are in this page; the CSV has them.")];
  return [...(selection.members.length > 1 ? comparison(selection) : effects(selection.members[0].gates)), ...pattern(selection)];
}

const groupName = group => group.kind === "group" ? `group "${group.form}"` : group.form;
const memberList = members => dim(...members.flatMap((member, i) => [i > 0 && ", ", chip(i), ` ${member.name}`]));

function selectGroup(group) {
  const names = group.members.map(firstInstance);
  const failing = state.cell.violations.filter(each => each.instances.length > 1 && each.instances.every(name => names.includes(name)));
  const hint = failing.find(each => each.hint)?.hint, random = group.sigma_dvth && ` (random σ ${shown("dvth", group.sigma_dvth)})`;
  select({ members: group.members, hint, source: group }, selection => [
    make("h2", {}, groupName(group)), memberList(group.members),
    make("p", {}, group.dvth !== null && `Thresholds up to ${shown("dvth", group.dvth)} apart`, random, group.dvth !== null && ". ",
      group.centroid ? `Centroids ${shown("l", group.centroid)} µm apart. ` : "Common centroid. ",
      `Current directions ${group.directions_differ ? "differ" : "are the same"}.`),
    ...failing.map(problem), hint && fix(hint, selection), ...aboutMembers(selection),
  ], true);
}

// All members of the group that a violation is about. The two that it names come first.
function membersOfGroup({ rule, instances }) {
  const holding = state.cell.groups.filter(group => instances.every(name => group.members.some(member => firstInstance(member) === name)));
  const group = holding.find(each => each.kind === "group" && each.form === rule) ?? holding.find(each => `${each.kind}s` === rule);
  const place = member => (instances.indexOf(firstInstance(member)) + 1) || instances.length + 1;
  return instances.length > 1 && group ? [...group.members].sort((a, b) => place(a) - place(b)) : null;
}

function selectViolation(each) {
  const named = each.instances.map(name => ({ name, gates: state.cell.byName.get(name) ?? [] }));
  const members = membersOfGroup(each) ?? (named.length ? named : [{ name: each.rule, gates: each.gates }]);
  select({ members, hint: each.hint, source: each }, selection => [
    make("h2", {}, each.rule), members.length > 1 && memberList(members), problem(each), each.hint && fix(each.hint, selection),
    ...aboutMembers(selection),
  ], true);
}

// Members that are compared get a colour each. Any other cause is all one colour.
function selectCause(figure, cause) {
  const compared = cause.members.length > 1, members = compared ? cause.members : [{ name: cause.name, gates: cause.gates }];
  const outcome = cause.fix?.prediction && sentence(cause.fix.prediction);
  const named = cause.members.flatMap(member => member.gates), inView = cause.fix?.placements > 1 && named.length ? named : null;
  select({ members, focus: cause.gates, inView, hint: cause.fix, source: cause }, selection => [
    make("h2", {}, cause.name), dim(cause.form), compared && memberList(members),
    make("p", {}, make("b", {}, `Moves ${figure.name} by ${cause.text}. `), sentence(cause.reason)),
    cause.fix && fix(cause.fix, selection, outcome), ...aboutMembers(selection),
  ], true);
}
