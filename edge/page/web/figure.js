// The drawn hand. Its sizes, in mm, are the virtual hand's: the fingers point along x and bend toward y.
const PHALANX = 40, THUMB = 75, THUMB_BASE = [-60, 10, 30], CYLINDER = { radius: 28, half: 60 };
const DIGITS = ["thumb", "index", "middle", "ring", "little"];
const radians = (degrees) => degrees * Math.PI / 180;

// From a digit's base to its tip. A pose has the thumb's rotation first.
function digitPoints(pose, digit) {
  if (!digit) {
    const swing = radians(90 * pose[0]), bend = radians(80 * pose[1]);
    const way = [Math.sin(bend), Math.cos(bend) * Math.sin(swing), Math.cos(bend) * Math.cos(swing)];
    return [THUMB_BASE, THUMB_BASE.map((at, k) => at + THUMB * way[k])];
  }
  const points = [[0, 0, 50 - 20 * digit]];
  for (const bend of [1, 2.05].map((times) => radians(90 * times * pose[digit + 1]))) {
    const [x, y, z] = points.at(-1);
    points.push([x + PHALANX * Math.cos(bend), y + PHALANX * Math.sin(bend), z]);
  }
  return points;
}

// Seen from above the palm's side, so that bending shows and no finger hides another.
const project = ([x, y, z]) => [x, 0.72 * y - 0.85 * z];

function drawHand(svg, measured, { commanded, target, tolerance, scene } = {}) {
  const lift = scene?.lift ?? 0;
  const raised = (points) => points.map(([x, y, z]) => project([x, y, z + lift]));
  const stroke = (points, colour, width, more = {}) => shape("polyline", {
    points: points.join(" "), fill: "none", stroke: colour, "stroke-width": width, "stroke-linecap": "round", "stroke-linejoin": "round", ...more });
  const limb = (digit) => [stroke(raised(digitPoints(measured, digit)), "#00588a", 16), stroke(raised(digitPoints(measured, digit)), "#bcdcf1", 13)];
  const palm = raised([[-80, 0, -32], [-4, 0, -32], [-4, 0, 32], [-80, 0, 32]]).join(" ");
  const parts = ["#00588a", "#bcdcf1"].map((colour, k) => shape("polygon", { points: palm, fill: colour, stroke: colour, "stroke-width": 16 - 3 * k, "stroke-linejoin": "round" }));
  if (scene) parts.unshift(shape("rect", { x: -100, y: 40, width: 200, height: 80, fill: "#e8e2d6" }));
  if (scene?.object) parts.push(cylinder(scene.object));
  parts.push(...[4, 3, 2, 1, 0].flatMap(limb));
  DIGITS.forEach((_, digit) => {
    if (commanded) parts.push(stroke(raised(digitPoints(commanded, digit)), "#1c2430", 1.2, { "stroke-dasharray": "4 3" }));
    if (target && (digit || Math.abs(target[0] - measured[0]) > tolerance)) {
      const tip = (off) => digitPoints(digit ? target.map((at) => at + off) : [target[0] + off, measured[1]], digit).at(-1);
      parts.push(stroke(raised([-1, -0.5, 0, 0.5, 1].map((k) => tip(k * tolerance))), "#e69f00", 12, { opacity: 0.6, "stroke-linecap": "butt" }));
    }
  });
  svg.setAttribute("viewBox", scene ? "-110 -150 220 270" : "-100 -90 200 190");
  svg.setAttribute("aria-label", `Closed: ${DIGITS.map((name, k) => `${name} ${percent(measured[k + 1])}`).join(", ")}`);
  svg.replaceChildren(...parts);
}

function cylinder({ at, axis, crushed }) {
  const ends = [-1, 1].map((sign) => project(at.map((value, k) => value + sign * CYLINDER.half * axis[k])));
  const colour = crushed ? "#d55e00" : "#009e73";
  const cap = ([cx, cy], more) => shape("ellipse", { cx, cy, rx: CYLINDER.radius, ry: 0.72 * CYLINDER.radius, fill: colour, ...more });
  return shape("g", { class: "object", opacity: 0.65 }, cap(ends[0]), polyline(ends, colour, 2 * CYLINDER.radius), cap(ends[1], { stroke: "#1c2430" }));
}
