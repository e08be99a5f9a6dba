// The drawn hand, the bars, and small traces. Text only ever goes in as text.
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

// The palm faces the viewer. A finger shortens as it bends, and the thumb swings in across the palm.
const DIGITS = [["thumb", 78, 250, 105], ["index", 112, 175, 150], ["middle", 152, 170, 160], ["ring", 192, 175, 150], ["little", 232, 185, 125]];

function drawHand(svg, measured, commanded, target, tolerance) {
  const skin = { fill: "#bcdcf1", stroke: "#00588a", "stroke-width": 2 };
  const parts = [shape("rect", { x: 88, y: 165, width: 166, height: 118, rx: 26, ...skin })];
  DIGITS.forEach(([, x, y, length], k) => {
    const reach = (bent) => length * (1 - 0.8 * bent);
    const placed = (pose, part) => shape("g", { transform: `translate(${x + 22 * !k} ${y}) rotate(${k ? 0 : -62 + 36 * pose[0]})` }, part);
    const digit = (pose, style) => placed(pose, shape("rect", { x: -15, y: -reach(pose[k + 1]), width: 30, height: reach(pose[k + 1]) + 14, rx: 14, ...style }));
    const box = { fill: "#e69f0040", stroke: "#7a4b00", "stroke-width": 2 };
    parts.push(digit(measured, skin));
    if (commanded) parts.push(digit(commanded, { fill: "none", stroke: "#1c2430", "stroke-width": 2, "stroke-dasharray": "6 5" }));
    if (target && k) parts.push(placed(target, shape("rect", { x: -19, y: -reach(target[k + 1] - tolerance), width: 38, height: 1.6 * tolerance * length, ...box })));
    if (target && !k && Math.abs(target[0] - measured[0]) > tolerance) parts.push(placed(target, shape("rect", { x: -19, y: -length, width: 38, height: 20, ...box })));
  });
  svg.setAttribute("viewBox", "0 0 280 290");
  svg.setAttribute("aria-label", `Closed: ${DIGITS.map(([name], k) => `${name} ${percent(measured[k + 1])}`).join(", ")}`);
  svg.replaceChildren(...parts);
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
