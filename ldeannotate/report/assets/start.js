// Opening a cell, and the header.
function openCell(cell) {
  state.cell = cell;
  if (!cell.rows) prepare(cell);
  state.hidden = new Set(cell.layers.filter(layer => layer.role === "declared").map(layer => layer.name));
  $("title").textContent = document.title = cell.name;
  $("note").textContent = cell.heat
    ? `Heat map: means over all ${count(cell.size)} gates. The worst ${count(cell.rows.length)} are drawn and listed.` : "";
  const all = lists();
  state.tab = ["Impact", "Unmatched", "Violations", "Groups", "Transistors", "Gates"].find(tab => all[tab].items.length);
  select(null);
  openTab(state.tab);
  frame([cell.bounds], 0.6);
  const figure = cell.figures.find(each => each.causes.length), failing = cell.violations.find(each => !each.waiver);
  if (figure) selectCause(figure, figure.causes[0]);
  else if (failing) selectViolation(failing);
}

onresize = draw;
$("fit").onclick = () => frame([state.cell.bounds], 0.6);
$("quantity").onchange = () => {
  if ($("quantity").value !== BY_MEMBER) state.quantity = $("quantity").value;
  setScale();
  draw();
};
$("search").oninput = fillLists;
$("cell").onchange = () => openCell(data.cells[$("cell").selectedIndex]);
$("cell").append(...data.cells.map(cell => make("option", {}, cell.name)));
$("cell").hidden = data.cells.length < 2;

const { gates, transistors, unmatched } = data.counts;
$("verdict").textContent = { 1: "Constraints violated", 3: "Unmatched transistors" }[data.exit_code]
  ?? (data.rules.length ? "Constraints met" : "No constraints given");
$("verdict").className = data.exit_code ? "failed" : data.rules.length ? "passed" : "";
$("counts").textContent = [`${count(gates)} gates`,
  transistors && `${count(transistors - unmatched)} of ${count(transistors)} transistors matched`,
  `deck ${data.deck}${data.illustrative ? " (illustrative: an invented process)" : ""}`,
  data.inputs.assumed && `assumed: ${data.inputs.assumed}`,
  data.impact && `${data.impact.bench.split("/").at(-1)}, ${data.impact.runs} runs`, `ldeannotate ${data.tool}`,
].filter(Boolean).join(" · ");
// The violations are sorted by size, so the page opens on the cell that has the worst.
const worst = data.impact ? null : data.violations.find(each => !each.waiver);
$("cell").selectedIndex = Math.max(data.cells.findIndex(cell => cell.name === worst?.cell), 0);
if (data.cells.length) openCell(data.cells[$("cell").selectedIndex]);
