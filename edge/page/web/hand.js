// Elements, the bars, and small traces. Text only ever goes in as text.
function make(tag, properties = {}, ...children) {
  const element = Object.assign(document.createElement(tag), properties);
  element.append(...children);
  return element;
}

function shape(tag, attributes, ...children) {
  const element = document.createElementNS("http://www.w3.org/2000/svg", tag);
  for (const [name, value] of Object.entries(attributes)) element.setAttribute(name, value);
  element.append(...children);
  return element;
}

const percent = (share) => `${Math.round(100 * share)}%`;
const polyline = (points, stroke, width, dashes = "") =>
  shape("polyline", { points: points.join(" "), stroke, "stroke-width": width, "stroke-dasharray": dashes });

function sparkline(values, top, label) {
  const points = values.map((value, k) => [k, -value / top]);
  const attributes = { viewBox: `0 -1.05 ${values.length - 1} 2.1`, preserveAspectRatio: "none", role: "img", "aria-label": label };
  return shape("svg", attributes, polyline(points, "#00588a", 1.2));
}

function drawBars(box, { efforts, rest_threshold }) {
  const across = (effort) => percent(Math.min(effort / 1.5, 1));
  box.replaceChildren(...efforts.flatMap(({ name, value }) => [
    make("div", {}, `${name}: ${percent(value)}${value < rest_threshold ? ", at rest" : ""}`),
    make("div", { className: "bar" }, make("i", { style: `width: ${across(value)}` }), make("u", { style: `left: ${across(rest_threshold)}` })),
  ]));
}

function drawUnits(box, units) {
  const top = Math.max(1, ...units.flatMap((unit) => unit.waveform.values.map(Math.abs)));
  box.replaceChildren(...units.map((unit) => make("div", {},
    sparkline(unit.waveform.values, top, `The waveform of unit ${unit.label}`),
    make("b", {}, `Unit ${unit.label}`), `, ${unit.trusted ? "trusted" : "not trusted"}`, make("br"),
    `${Math.round(unit.amplitude_uv)} ${app.live.unit}, ${Math.round(unit.rate_hz)} Hz`)));
}

const sentence = (text) => `${text[0].toUpperCase()}${text.slice(1)}.`;
const drawList = (list, lines) => list.replaceChildren(...lines.map((text) => make("li", {}, sentence(text))));
