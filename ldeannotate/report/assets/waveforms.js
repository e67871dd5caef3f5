// Each waveform of the bench, before and after annotation. Dragging across a chart zooms into it.
const CHART = { width: 520, left: 62, right: 510, top: 8, height: 130, gap: 10, strip: 52, axis: 22 };
const SI_PREFIXES = { "-15": "f", "-12": "p", "-9": "n", "-6": "µ", "-3": "m", 0: "", 3: "k", 6: "M", 9: "G", 12: "T" };

function withUnit(value, unit, digits = 5) {
  const power = value ? 3 * Math.floor(Math.log10(Math.abs(value)) / 3 + 1e-9) : 0;
  const hasPrefix = ["V", "A", "s", "Hz", "Ω"].includes(unit) && power in SI_PREFIXES;
  const number = Number((hasPrefix ? value / 10 ** power : value).toPrecision(digits));
  return `${number} ${hasPrefix ? SI_PREFIXES[power] : ""}${unit}`.trim();
}

function svgElement(tag, attributes, text = "") {
  const element = document.createElementNS("http://www.w3.org/2000/svg", tag);
  for (const [name, value] of Object.entries(attributes)) element.setAttribute(name, value);
  element.textContent = text;
  return element;
}

// A curve is a list of x and a list of y, with straight lines between its points.
function valueOn([xs, ys], x) {
  let low = 0, high = xs.length - 1;
  while (high - low > 1) {
    const middle = (low + high) >> 1;
    if (xs[middle] <= x) low = middle; else high = middle;
  }
  const share = Math.min(Math.max((x - xs[low]) / (xs[high] - xs[low]) || 0, 0), 1);
  return ys[low] + share * (ys[high] - ys[low]);
}

function roundTicks(low, high, most) {
  const least = (high - low) / most, power = 10 ** Math.floor(Math.log10(least));
  const step = power * [1, 2, 5, 10].find(factor => factor * power >= least * 0.999), first = Math.ceil(low / step - 1e-6);
  return Array.from({ length: Math.floor(high / step + 1e-6) - first + 1 }, (_, i) => (first + i) * step);
}

// Draws curves into one band of a chart, scaled to what lies between the ends of `view`.
function drawBand(svg, curves, view, top, height, unit) {
  const parts = Object.entries(curves).map(([name, curve]) => {
    const xs = [view.from, ...curve[0].filter(x => x > view.from && x < view.to), view.to];
    return { name, xs, ys: xs.map(x => valueOn(curve, x)) };
  });
  const values = parts.flatMap(part => part.ys), least = Math.min(...values), most = Math.max(...values);
  const margin = Math.max((most - least) * 0.06, Math.abs(most) * 1e-6) || 1, low = least - margin, high = most + margin;
  const screenY = y => top + height * (high - y) / (high - low);
  svg.append(svgElement("rect", { class: "frame", x: CHART.left, y: top, width: CHART.right - CHART.left, height }));
  for (const y of roundTicks(low, high, Math.max(height / 22, 4))) {
    svg.append(svgElement("line", { x1: CHART.left, x2: CHART.right, y1: screenY(y), y2: screenY(y) }),
      svgElement("text", { x: CHART.left - 4, y: screenY(y) + 3, "text-anchor": "end" }, withUnit(y, unit, 7)));
  }
  for (const { name, xs, ys } of parts) {
    const points = xs.map((x, i) => `${view.screenX(x).toFixed(1)},${screenY(ys[i]).toFixed(1)}`).join(" ");
    svg.append(svgElement("polyline", { class: name, points }));
  }
}

function waveformChart(waveform) {
  // On a logarithmic axis, every x below is a power of ten.
  const placed = ([xs, ys]) => [waveform.log_x ? xs.map(Math.log10) : xs, ys];
  const xText = (x, digits) => withUnit(waveform.log_x ? 10 ** x : x, waveform.x_unit, digits);
  const before = placed(waveform.before), after = waveform.after && placed(waveform.after);
  // Against time, an edge that moves by a picosecond would make a difference of volts.
  const xs = after && waveform.x_unit !== "s" && [...new Set([...before[0], ...after[0]])].sort((a, b) => a - b);
  const difference = xs && [xs, xs.map(x => valueOn(after, x) - valueOn(before, x))];
  const bottom = CHART.top + CHART.height + (difference ? CHART.gap + CHART.strip : 0), span = CHART.right - CHART.left;
  const svg = svgElement("svg", { viewBox: `0 0 ${CHART.width} ${bottom + CHART.axis}`, role: "img", "aria-label": waveform.name });
  const cursor = svgElement("rect", { class: "cursor", y: CHART.top, height: bottom - CHART.top, width: 0 });
  const readout = make("div", { className: "readout dim" });
  const view = { screenX: x => CHART.left + span * (x - view.from) / (view.to - view.from) };

  function show(from = before[0][0], to = before[0].at(-1)) {
    Object.assign(view, { from, to });
    svg.replaceChildren();
    drawBand(svg, after ? { before, after } : { before }, view, CHART.top, CHART.height, waveform.unit);
    if (difference) drawBand(svg, { difference }, view, bottom - CHART.strip, CHART.strip, waveform.unit);
    for (const x of roundTicks(from, to, 6)) {
      const anchor = view.screenX(x) > CHART.right - 20 ? "end" : "middle";
      svg.append(svgElement("text", { x: view.screenX(x), y: bottom + 14, "text-anchor": anchor }, xText(x, waveform.log_x ? 3 : 7)));
    }
    svg.append(cursor);
  }

  let dragStart = null;
  const pointed = event => {
    const box = svg.getBoundingClientRect(), share = ((event.clientX - box.left) * CHART.width / box.width - CHART.left) / span;
    return view.from + Math.min(Math.max(share, 0), 1) * (view.to - view.from);
  };
  svg.onpointerdown = event => {
    dragStart = pointed(event);
    svg.setPointerCapture(event.pointerId);
  };
  svg.onpointermove = event => {
    const x = pointed(event), ends = [x, dragStart ?? x].map(view.screenX), first = valueOn(before, x);
    cursor.setAttribute("x", Math.min(...ends));
    cursor.setAttribute("width", Math.abs(ends[0] - ends[1]) || 0.7);
    const change = after && ` → ${withUnit(valueOn(after, x), waveform.unit)} (${withUnit(valueOn(after, x) - first, waveform.unit, 3)})`;
    readout.textContent = `At ${xText(x)}: ${withUnit(first, waveform.unit)}${change ?? ""}`;
  };
  svg.onpointerup = event => {
    const x = pointed(event), start = dragStart ?? x;
    dragStart = null;
    cursor.setAttribute("width", 0);
    if (Math.abs(view.screenX(x) - view.screenX(start)) > 4) show(Math.min(x, start), Math.max(x, start));
  };
  svg.ondblclick = () => show();
  show();

  const key = (name, text) => make("span", { className: `key ${name}` }, text);
  const figures = state.cell.figures.filter(figure => waveform.figures.includes(figure.name)).slice(0, 4);
  return make("div", { className: "waveform" },
    make("h3", {}, waveform.name, key("before", "before"), after ? key("after", "after") : key("", "no waveform after"),
      difference && key("difference", "after minus before")),
    svg, readout,
    ...figures.map(({ name, texts }) => make("div", {}, `${name}: ${texts.before} → ${texts.after ?? "no value"}`)));
}
