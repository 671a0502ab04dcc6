// Verdicts by direction, and C/N0 by elevation.

const STATES = ["ok", "unmonitored", "alarm"]; // the worst is drawn last
// A cell takes the worst state that holds this share of its samples.
const TELLING_SHARE = 0.25;
// In a recording shorter than this, in seconds, satellites stand too still to leave tracks.
const TRACKS_FROM = 3600;
// Each state has a mark of its own as well as a colour: a dot, a square and a cross.
const MARKS = { ok: "h0", unmonitored: "h0", alarm: "m-2.4 -2.4l4.8 4.8m0 -4.8l-4.8 4.8" };
const MARKS_IN_WORDS = "Dots are ok, squares unmonitored and crosses alarm.";

/** The cells of several kinds of signal as one, each with its samples by state. */
function merged(skies, name) {
  const cells = new Map();
  for (const sky of skies) {
    for (const [state, flat] of Object.entries(sky[name])) {
      for (let i = 0; i < flat.length; i += 3) {
        const [row, column, count] = flat.slice(i, i + 3),
          key = row * 1000 + column;
        if (!cells.has(key)) cells.set(key, { row, column, ok: 0, unmonitored: 0, alarm: 0 });
        cells.get(key)[state] += count;
      }
    }
  }
  return [...cells.values()];
}

const samplesIn = (cell) => cell.ok + cell.unmonitored + cell.alarm;

function drawMarks(svg, cells, at) {
  const paths = { ok: "", unmonitored: "", alarm: "" };
  for (const cell of cells) {
    const state = STATES.findLast((state) => cell[state] >= TELLING_SHARE * samplesIn(cell));
    paths[state] += `M${at(cell).map((value) => value.toFixed(1))}${MARKS[state]}`;
  }
  const marks = shape(svg, "g", { class: "marks" });
  for (const state of STATES) if (paths[state]) shape(marks, "path", { class: state, d: paths[state] });
}

function drawPies(svg, channels, at) {
  const radius = 10,
    satellites = new Map();
  for (const { satellite, direction, counts } of channels.filter((c) => c.direction)) {
    const pie = satellites.get(satellite) ?? { ok: 0, unmonitored: 0, alarm: 0 };
    for (const [condition, count] of Object.entries(counts)) pie[kindOf(condition)] += count;
    satellites.set(satellite, { ...pie, place: at(Math.max(0, direction[0]), direction[1]) });
  }
  for (const [name, pie] of satellites) {
    const [cx, cy] = pie.place,
      group = shape(svg, "g", { class: "pie" });
    const rim = (turn) => [cx + radius * Math.sin(turn), cy - radius * Math.cos(turn)];
    const shares = STATES.map((state) => pie[state] / samplesIn(pie));
    let turn = 0;
    STATES.forEach((state, i) => {
      const angle = shares[i] * 2 * Math.PI * 0.9999;
      const arc = `A${radius} ${radius} 0 ${+(angle > Math.PI)} 1 ${rim(turn + angle)}`;
      if (angle) shape(group, "path", { class: state, d: `M${cx} ${cy}L${rim(turn)}${arc}z` });
      turn += angle;
    });
    shape(group, "circle", { class: "rim", cx, cy, r: radius });
    const words = STATES.map((state, i) => `${(shares[i] * 100).toFixed(1)}% ${state}`);
    shape(group, "title", {}, `${name}: ${words.join(", ")}`);
  }
  const label = labeller(svg, [...satellites.values()].map((pie) => pie.place), radius);
  for (const [name, { place }] of satellites) label(place, name);
}

/** For each elevation, the C/N0 that half of the samples are below. */
function medians(cells) {
  const rows = [];
  for (const cell of cells) (rows[cell.row] ??= []).push(cell);
  return rows.flatMap((found, row) => {
    found.sort((a, b) => a.column - b.column);
    let left = found.reduce((sum, cell) => sum + samplesIn(cell), 0) / 2;
    const middle = found.find((cell) => (left -= samplesIn(cell)) <= 0);
    return [[row, middle.column + 0.5 + left / samplesIn(middle)]];
  });
}

function drawStrength(svg, sky, withMedian) {
  const [width, height] = IS_NARROW ? [380, 300] : [690, 492],
    [left, top, bottom] = [34, 20, height - 36];
  svg.replaceChildren();
  svg.setAttribute("viewBox", `0 0 ${width} ${height}`);
  const cells = merged([sky], "strengths");
  const levels = [...cells.map((cell) => cell.column), ...sky.expected.map(([, level]) => level)];
  const [least, most] = extent(levels, Infinity, -Infinity);
  const [low, high] = [Math.ceil(least / 5 - 1.1) * 5, Math.floor(most / 5 + 1.1) * 5];
  const x = (elevation) => left + (elevation / 90) * (width - left - 12);
  const y = (level) => bottom - ((level - low) / (high - low)) * (bottom - top);
  const at = (row, level) => [x((row + 0.5) * sky.step), y(level)];
  for (let level = low; level <= high; level += high - low > 60 ? 10 : 5) {
    shape(svg, "path", { class: "grid", d: `M${left - 4} ${y(level)}H${x(90)}` });
    shape(svg, "text", { class: "end", x: left - 8, y: y(level) }, level);
  }
  for (let elevation = 0; elevation <= 90; elevation += 15) {
    shape(svg, "path", { class: "grid", d: `M${x(elevation)} ${top}V${bottom + 4}` });
    shape(svg, "text", { class: "middle", x: x(elevation), y: bottom + 13 }, `${elevation}°`);
  }
  shape(svg, "text", { x: 0, y: 6 }, "dB-Hz");
  shape(svg, "text", { class: "middle", x: x(45), y: bottom + 29 }, "elevation");
  drawMarks(svg, cells, (cell) => at(cell.row, cell.column));
  const line = (style, points) =>
    points.length && shape(svg, "path", { class: style, d: `M${points.map((p) => at(...p)).join("L")}` });
  if (withMedian) line("median", medians(cells));
  line("nominal", sky.expected);
}

function drawSky(skies, channels) {
  const cells = merged(skies, "directions"),
    hasTracks = data.length >= TRACKS_FROM;
  const size = (sky) => merged([sky], "strengths").reduce((sum, cell) => sum + samplesIn(cell), 0);
  // Kinds of signal differ in strength, so they cannot share a curve.
  const [[samples, busiest] = []] = skies.map((sky) => [size(sky), sky]).sort((a, b) => b[0] - a[0]);
  const [map, strength] = [$("#sky"), $("#strength")];
  $("#no-angles").hidden = cells.length > 0;
  map.parentNode.hidden = !cells.length;
  strength.parentNode.hidden = !samples;
  if (cells.length) {
    const at = drawSkyGrid(map, IS_NARROW ? 400 : 492),
      { step } = skies[0];
    if (hasTracks) drawMarks(map, cells, (c) => at((c.row + 0.5) * step, (c.column + 0.5) * step));
    else drawPies(map, channels, at);
    if (hasTracks) map.append(...map.querySelectorAll(".ring"));
    map.nextElementSibling.textContent = hasTracks
      ? `The satellites' tracks. ${MARKS_IN_WORDS}`
      : "Each satellite where it was last seen, with its samples by state.";
  }
  if (samples) {
    drawStrength(strength, busiest, hasTracks);
    const median = hasTracks ? ", and the solid one the median" : "";
    strength.nextElementSibling.textContent =
      `${busiest.name}. ${MARKS_IN_WORDS} ` +
      `The dashed line is this receiver's nominal curve for open sky${median}.`;
  }
}
