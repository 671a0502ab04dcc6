// What the report and the dashboard share. Text only ever enters a page as a text node.
"use strict";

const $ = (selector) => document.querySelector(selector);

function element(parent, tag, text = "", className = "") {
  const child = Object.assign(document.createElement(tag), { textContent: text, className });
  parent.append(child);
  return child;
}

function shape(parent, tag, attributes, text) {
  const element = document.createElementNS("http://www.w3.org/2000/svg", tag);
  for (const [name, value] of Object.entries(attributes)) element.setAttribute(name, value);
  if (text !== undefined) element.textContent = text;
  parent.append(element);
  return element;
}

function defineHatching() {
  const holder = shape(document.body, "svg", { class: "patterns", "aria-hidden": true });
  for (const [id, angle] of [
    ["doubt", 45],
    ["silent", -45],
  ]) {
    const pattern = shape(holder, "pattern", {
      id,
      width: 5,
      height: 5,
      patternUnits: "userSpaceOnUse",
      patternTransform: `rotate(${angle})`,
    });
    shape(pattern, "rect", { width: 5, height: 5 });
    shape(pattern, "path", { d: "M0 0V5" });
  }
}

const clamp = (value, low, high) => Math.min(high, Math.max(low, value));

const counted = (count, noun) => `${count} ${noun}${count === 1 ? "" : "s"}`;

function formatNumber(value, digits = 4) {
  if (!Number.isFinite(value)) return "–";
  const rounded = Number(value.toPrecision(digits));
  const size = Math.abs(rounded);
  return size >= 1e6 || (size > 0 && size < 1e-4) ? rounded.toExponential() : String(rounded);
}

const formatProbability = (value) => (Number.isFinite(value) ? value.toExponential(2) : "–");

/** Rings and compass points, north up. Returns the mapping from angles to the plot's units. */
function drawSkyGrid(svg, size) {
  const middle = size / 2,
    radius = middle - 20;
  svg.replaceChildren();
  svg.setAttribute("viewBox", `0 0 ${size} ${size}`);
  const at = (elevation, azimuth) => {
    const reach = radius * (1 - elevation / 90),
      angle = (azimuth * Math.PI) / 180;
    return [middle + reach * Math.sin(angle), middle - reach * Math.cos(angle)];
  };
  for (const elevation of [0, 15, 30, 60]) {
    const r = radius * (1 - elevation / 90);
    shape(svg, "circle", { class: elevation ? "grid" : "horizon", cx: middle, cy: middle, r });
    const [x, y] = at(elevation, 0);
    if (elevation) shape(svg, "text", { class: "ring", x: x + 3, y: y + 8 }, `${elevation}°`);
  }
  for (let azimuth = 0; azimuth < 180; azimuth += 45)
    shape(svg, "path", { class: "grid", d: `M${at(0, azimuth)}L${at(0, azimuth + 180)}` });
  [..."NESW"].forEach((letter, i) => {
    const [x, y] = at((-11 / radius) * 90, 90 * i);
    shape(svg, "text", { class: "middle name", x, y }, letter);
  });
  return at;
}

/** Returns a function that writes a name beside a mark, where it covers no other. */
function labeller(svg, marks, radius) {
  const boxes = marks.map(([x, y]) => [x - radius, y - radius, x + radius, y + radius]);
  const overlap = (a, b) =>
    Math.max(0, Math.min(a[2], b[2]) - Math.max(a[0], b[0])) *
    Math.max(0, Math.min(a[3], b[3]) - Math.max(a[1], b[1]));
  return ([x, y], name) => {
    const text = name.length > 8 ? `${name.slice(0, 7)}…` : name;
    const [w, h] = [text.length * 3.6 + 1, 6];
    const [dx, dy] = [radius + w + 1, radius + h];
    const places = [[0, dy], [0, -dy], [dx, 0], [-dx, 0], [dx, dy], [-dx, dy], [dx, -dy], [-dx, -dy]]
      .map(([across, down]) => [x + across - w, y + down - h, x + across + w, y + down + h])
      .map((box) => ({ box, cost: boxes.reduce((sum, other) => sum + overlap(box, other), 0) }));
    const { box } = places.reduce((best, place) => (place.cost < best.cost ? place : best));
    boxes.push(box);
    shape(svg, "text", { class: "label middle", x: box[0] + w, y: box[1] + h }, text);
  };
}

defineHatching();
