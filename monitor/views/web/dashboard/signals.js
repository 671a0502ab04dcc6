// One receiver's sky, and its signals' strengths.
"use strict";

const SIGNS = { ok: "●", alarm: "▲", unmonitored: "□" };
const SHAPES = {
  ok: "m-6 0a6 6 0 1 0 12 0a6 6 0 1 0 -12 0",
  alarm: "m0 -9l9 15h-18z",
  unmonitored: "m-6 -6h12v12h-12z",
};
const BAR = { from: 15, to: 57 }; // dB-Hz

function drawSky(svg, marks) {
  const at = drawSkyGrid(svg, 440),
    places = marks.map(({ elevation, azimuth }) => at(elevation, azimuth));
  // Trouble comes first, so it is drawn last and named first.
  for (const [i, { state }] of [...marks.entries()].reverse())
    shape(svg, "path", { class: `satellite ${state}`, d: `M${places[i]}${SHAPES[state]}` });
  const label = labeller(svg, places, 7);
  marks.forEach(({ name }, i) => label(places[i], name));
}

function addBar(list, { name, state, cn0, expected_cn0, elevation }) {
  const along = (level) => `${clamp((100 * (level - BAR.from)) / (BAR.to - BAR.from), 1, 99)}%`;
  const item = element(list, "li", "", state);
  item.title = `${name}: ${state}, ${formatNumber(cn0, 3)} dB-Hz, expected ${formatNumber(expected_cn0, 3)} at ${formatNumber(elevation, 2)}°`;
  element(item, "span", `${SIGNS[state]} ${name}`);
  const svg = shape(item, "svg", { "aria-hidden": true });
  shape(svg, "rect", { class: state, y: 2, height: 12, width: along(cn0) });
  if (Number.isFinite(expected_cn0))
    shape(svg, "line", { x1: along(expected_cn0), x2: along(expected_cn0), y2: 16 });
  element(item, "span", Math.round(cn0), "number");
}

function drawSignals(marks, channels) {
  const strengths = channels.filter(({ cn0 }) => Number.isFinite(cn0));
  $("#signals").hidden = !marks.length && !strengths.length;
  $("#no-angles").hidden = marks.length > 0 || !strengths.length;
  $("#sky").parentNode.hidden = !marks.length;
  $("#bars").parentNode.hidden = !strengths.length;
  drawSky($("#sky"), marks);
  fill($("#bars"), strengths, addBar);
}
