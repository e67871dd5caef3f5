// The lists under the layout.
const MOST_ROWS = 300;
const NEUTRAL = { dvth: 0, mobility: 1 };

// For each tab: its items, their columns, what a row shows of an item, and what a click does.
function lists() {
  const cell = state.cell, declared = DECLARED.map(([name]) => name);
  const transistors = dummy => ({ items: cell.transistors.filter(each => each.dummy === dummy), choose: selectTransistor,
    columns: ["instance", "device", "fingers", "w", "l", "dvth", "mobility", "lod", "sca", "sigma_vth", ...declared] });
  return {
    Impact: { items: cell.figures.filter(each => each.studied), chart: waterfall, help: "Click a bar to see its transistors." },
    Waveforms: { items: cell.figures.length ? data.impact.waveforms : [], chart: waveformChart,
      help: "Drag across a chart to zoom in. Double-click to see all of it." },
    Violations: { items: cell.violations, total: data.totals.violations, columns: ["rule", "excess", "message", "remedy"], choose: selectViolation,
      row: each => ({ ...each, remedy: each.waiver ? `Waived: ${each.waiver}` : each.hint?.text ?? null }) },
    Groups: { items: cell.groups, total: data.totals.groups, choose: selectGroup,
      columns: ["form", "members", "dvth", "sigma_dvth", "dvth_sigma", "spread", "lod", "sca", "centroid", "directions_differ", ...declared],
      row: each => ({ ...each, ...each.declared, members: each.members.map(member => member.name).join(", "), spread: each.mobility }) },
    Transistors: transistors(false),
    Dummies: transistors(true),
    Gates: { items: cell.rows, choose: gate => selectGate(gate, true),
      columns: ["instance", "device", "x", "y", "l", "w", "sa", "sb", "sca", "dvth", "mobility", "sigma_vth"] },
    Unmatched: { items: cell.unmatched, total: data.totals.unmatched, columns: ["instance", "place", "reason"] },
    Warnings: { items: [...(data.impact?.failures ?? []), ...data.warnings], columns: ["warning"], row: warning => ({ warning }) },
  };
}

function openTab(tab) {
  const byShift = ["Transistors", "Dummies", "Gates"].includes(tab);
  Object.assign(state, { tab, sort: byShift ? state.quantity : null, falling: true });
  $("scroll").scrollTop = 0;
  fillLists();
}

function fillLists() {
  const all = lists(), list = all[state.tab];
  $("tabs").replaceChildren(...Object.entries(all).filter(([, { items }]) => items.length).map(([tab, { items, total }]) =>
    make("button", { className: tab === state.tab ? "on" : "", onclick: () => openTab(tab) },
      `${tab} (${count(items.length)}${data.cells.length === 1 && total > items.length ? ` of ${count(total)}` : ""})`)));
  $("search").hidden = $("table").hidden = !list.columns;
  $("charts").replaceChildren(...(list.columns ? [] : list.items.map(list.chart)));
  $("shown").textContent = list.help ?? "";
  if (list.columns) fillTable(list);
}

// A fix is cut short in the list. The panel has all of it.
const cellText = (name, value) => name === "remedy" ? make("div", {}, shown(name, value)) : shown(name, value);

function fillTable({ items, columns, choose, row = item => item }) {
  const all = items.map(item => [row(item), item]), words = $("search").value.toLowerCase().split(/\s+/).filter(Boolean);
  const names = columns.filter(name => all.some(([values]) => values[name] !== null));
  const rows = all.filter(([values]) => words.every(word => names.some(name => String(values[name]).toLowerCase().includes(word))));
  const key = state.sort, order = state.falling ? -1 : 1;
  // A shift is bad either way, so it sorts by its size.
  const rank = values => key in NEUTRAL ? Math.abs(values[key] - NEUTRAL[key]) : values[key];
  if (key) rows.sort(([a], [b]) => (a[key] === null) - (b[key] === null) || order * ((rank(a) > rank(b)) - (rank(a) < rank(b))));
  const kinds = names.map(name => all.some(([values]) => typeof values[name] === "number") ? "number" : name);
  const sortBy = name => {
    Object.assign(state, { falling: key !== name || !state.falling, sort: name });
    fillLists();
  };
  $("table").replaceChildren(
    make("thead", {}, make("tr", {}, ...names.map((name, i) => make("th", { className: kinds[i], onclick: () => sortBy(name) },
      title(name) + (key === name ? (state.falling ? " ▼" : " ▲") : ""))))),
    make("tbody", {}, ...rows.slice(0, MOST_ROWS).map(([values, item]) =>
      make("tr", { className: item === state.selection?.source ? "on" : "", onclick: () => choose?.(item) },
        ...names.map((name, i) => make("td", { className: kinds[i] }, cellText(name, values[name])))))));
  $("shown").textContent = rows.length > MOST_ROWS ? `first ${MOST_ROWS} of ${count(rows.length)}` : "";
}
