// What the report and the dashboard share. Text only ever enters a page as a text node.
"use strict";

const $ = (selector) => document.querySelector(selector);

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

function formatNumber(value, digits = 4) {
  if (!Number.isFinite(value)) return "–";
  const rounded = Number(value.toPrecision(digits));
  const size = Math.abs(rounded);
  return size >= 1e6 || (size > 0 && size < 1e-4) ? rounded.toExponential() : String(rounded);
}

const formatProbability = (value) => (Number.isFinite(value) ? value.toExponential(2) : "–");

defineHatching();
