// A receiver's track on the ground, and the scale of its protection level. Both pages draw them.
"use strict";

// Each state has a mark of its own as well as a colour. The worst is drawn last.
const FIX_MARKS = {
  faint: "h0",
  ok: "h0",
  unmonitored: "m-3 -3h6v6h-6z",
  alarm: "m-3 -3l6 6m0 -6l-6 6",
};
// Pixels between marks of one state, so that each keeps its shape where fixes crowd.
const MARK_SPACING = { faint: 2, ok: 2, unmonitored: 7, alarm: 6 };
const TRACK_MARGIN = 46; // pixels, for the key and the scale bar
const LEAST_GROUND = 4; // metres
// Within so many metres, fixes are an antenna's scatter, and a line through them is a tangle.
const SCATTER = 40;
// A level beyond so many alert limits is off the scale.
const LEVEL_REACH = 100;

const hasMoved = ([west, south, east, north]) => Math.max(east - west, north - south) > SCATTER;
const lengthText = (metres) => (metres >= 1000 ? `${metres / 1000} km` : `${metres} m`);

function outsideInWords(count) {
  if (!count) return "";
  return `Too far off to draw: ${count} unprotected ${count === 1 ? "fix" : "fixes"}, ringed at the edge.`;
}

/**
 * Draw fixes, in metres, at one scale both ways, and return how many lie outside the picture.
 * One with no place breaks the line. The first and the last get the words that are given.
 */
function drawTrack(svg, fixes, [west, south, east, north], [width, height], [firstWord, lastWord]) {
  svg.replaceChildren();
  svg.setAttribute("viewBox", `0 0 ${width} ${height}`);
  shape(svg, "rect", { class: "ground", width, height, rx: 6 });
  const scale = Math.min(
    (width - 2 * TRACK_MARGIN) / Math.max(east - west, LEAST_GROUND),
    (height - 2 * TRACK_MARGIN) / Math.max(north - south, LEAST_GROUND),
  );
  const marks = fixes.map((fix) => {
    if (!Number.isFinite(fix.east)) return null;
    const dx = (fix.east - (west + east) / 2) * scale;
    const dy = ((south + north) / 2 - fix.north) * scale;
    // One that is outside moves in along its own direction.
    const excess = Math.max(1, Math.abs(dx) / (width / 2 - 9), Math.abs(dy) / (height / 2 - 9));
    const at = [width / 2 + dx / excess, height / 2 + dy / excess].map((v) => +v.toFixed(1));
    return { at, style: fix.faint ? "faint" : fix.state, isOutside: excess > 1 };
  });
  const isInside = (mark) => mark && !mark.isOutside;
  const inside = marks.filter(isInside);
  const outside = marks.filter((mark) => mark?.isOutside);
  if (hasMoved([west, south, east, north])) {
    const steps = marks.map((mark, i) => (isInside(mark) ? `${isInside(marks[i - 1]) ? "L" : "M"}${mark.at}` : ""));
    shape(svg, "path", { class: "way", d: steps.join("") });
  }
  drawFixes(shape(svg, "g", { class: "fixes" }), inside);
  const edge = shape(svg, "g", { class: "outside" });
  drawFixes(edge, outside);
  for (const { at } of spaced(outside, 8)) shape(edge, "circle", { cx: at[0], cy: at[1], r: 7 });
  const placed = marks.filter(Boolean);
  const ends = [[placed[0], firstWord], [placed.at(-1), lastWord]];
  const label = labeller(svg, spaced(inside, 8).map((mark) => mark.at), 8);
  for (const [{ at }, word] of ends.filter(([mark, word]) => isInside(mark) && word)) {
    shape(svg, "circle", { class: "track-end", cx: at[0], cy: at[1], r: 7 });
    label(at, word);
  }
  drawTrackKey(shape(svg, "g", { class: "track-key" }), scale, width, height);
  return outside.length;
}

/** The first mark in each square of so many pixels. */
function spaced(marks, pixels) {
  const cells = new Map();
  for (const mark of marks) {
    const cell = mark.at.map((value) => Math.round(value / pixels)).join();
    if (!cells.has(cell)) cells.set(cell, mark);
  }
  return [...cells.values()];
}

function drawFixes(parent, marks) {
  for (const [style, path] of Object.entries(FIX_MARKS)) {
    const own = spaced(marks.filter((mark) => mark.style === style), MARK_SPACING[style]);
    const d = own.map((mark) => `M${mark.at}${path}`).join("");
    if (d) shape(parent, "path", { class: `fix-${style}`, d });
  }
}

/** The marks' meanings, north, and a scale bar. */
function drawTrackKey(key, scale, width, height) {
  for (const [state, x] of [["ok", 16], ["alarm", 56], ["unmonitored", 116]]) {
    drawFixes(key, [{ at: [x, 16], style: state }]);
    shape(key, "text", { x: x + 9, y: 16 }, state);
  }
  shape(key, "path", { class: "north", d: `M${width - 18} 46v-22m-4 7l4 -7l4 7` });
  shape(key, "text", { class: "middle name", x: width - 18, y: 14 }, "N");
  const longest = Math.min(160, width / 3) / scale;
  const power = 10 ** Math.floor(Math.log10(longest));
  const metres = power * [5, 2, 1].find((factor) => factor * power <= longest * 1.001);
  shape(key, "path", { class: "scale-bar", d: `M14 ${height - 20}v6h${metres * scale}v-6` });
  const beside = { class: "scale-length name", x: 22 + metres * scale, y: height - 16 };
  shape(key, "text", beside, lengthText(Number(metres.toPrecision(1))));
}

/** Logarithmic, as a level can be many times its limit. It maps metres to a height from 0 to 1. */
function levelScale(levels, limit) {
  const known = [...levels, limit].filter(Number.isFinite);
  const low = known.reduce((least, level) => Math.min(least, level), limit / 4) / 1.3;
  const most = known.reduce((most, level) => Math.max(most, level), 0);
  const high = Math.min(most, LEVEL_REACH * limit) * 1.3;
  const decades = [-1, 0, 1, 2, 3, 4, 5].map((power) => 10 ** power);
  return {
    height: (level) => Math.log(level / low) / Math.log(high / low),
    // Where they crowd, the earlier win.
    ticks: [limit, ...[1, 2, 5].flatMap((factor) => decades.map((decade) => factor * decade))],
    format: formatNumber,
  };
}
