// Code multipath on the sky, and against elevation.

const SHADES = 6;
// Fewer observations than this give no rms worth drawing.
const FEWEST_IN_CELL = 5;

/** The signals' cells, pooled by `keyOf`, each with its rms in metres. */
function pooled(signals, keyOf) {
  const found = new Map();
  for (const [row, column, count, squares] of signals.flatMap((signal) => signal.cells)) {
    const key = keyOf(row, column),
      cell = found.get(key) ?? { row, column, count: 0, squares: 0 };
    found.set(key, { ...cell, count: cell.count + count, squares: cell.squares + squares });
  }
  return [...found.values()]
    .filter((cell) => cell.count >= FEWEST_IN_CELL)
    .map((cell) => ({ ...cell, rms: Math.sqrt(cell.squares / cell.count) }));
}

function drawMultipathSky(svg, cells, [rise, turn]) {
  const size = IS_NARROW ? 400 : 492,
    at = drawSkyGrid(svg, size);
  svg.setAttribute("viewBox", `0 0 ${size} ${size + 40}`);
  // The usual cell is pale, so that only what is several times worse stands out.
  const usual = cells.map((cell) => cell.rms).sort((a, b) => a - b)[cells.length >> 1];
  const step = Number(Math.max(usual, 0.01).toPrecision(1));
  for (const { row, column, count, rms } of cells) {
    const [low, from] = [row * rise, column * turn];
    const corners = [[0, 0], [0, 0.5], [0, 1], [1, 1], [1, 0.5], [1, 0]];
    const points = corners.map(([up, on]) => at(low + up * rise, from + on * turn));
    const style = `cell shade-${Math.min(SHADES - 1, Math.floor(rms / step))}`;
    const path = shape(svg, "path", { class: style, d: `M${points.join("L")}z` });
    const where = `elevation ${low}-${low + rise}°, azimuth ${from}-${from + turn}°`;
    shape(path, "title", {}, `${rms.toFixed(2)} m at ${where} (${count} observations)`);
  }
  svg.append(...svg.querySelectorAll(".grid, .ring"));
  const width = 48,
    left = (size - SHADES * width) / 2;
  for (let shade = 0; shade < SHADES; shade++) {
    const x = left + shade * width,
      unit = shade === SHADES - 1 ? " m" : "";
    shape(svg, "rect", { class: `shade-${shade}`, x, y: size + 8, width, height: 10 });
    shape(svg, "text", { class: "middle", x, y: size + 28 }, formatNumber(shade * step) + unit);
  }
}

function drawMultipathCurves(svg, signals) {
  const [width, height] = IS_NARROW ? [380, 300] : [690, 532],
    [left, top, bottom] = [34, 20, height - 36];
  svg.replaceChildren();
  svg.setAttribute("viewBox", `0 0 ${width} ${height}`);
  const curves = signals.map((signal) => pooled([signal], (row) => row).sort((a, b) => a.row - b.row));
  const most = Math.max(0.01, ...curves.flat().map((point) => point.rms)),
    step = roundStep(most / 7),
    lines = Math.ceil(most / step);
  const x = (elevation) => left + (elevation / 90) * (width - left - 12);
  const y = (metres) => bottom - (metres / (lines * step)) * (bottom - top);
  for (let line = 0; line <= lines; line++) {
    shape(svg, "path", { class: "grid", d: `M${left - 4} ${y(line * step)}H${x(90)}` });
    shape(svg, "text", { class: "end", x: left - 8, y: y(line * step) }, formatNumber(line * step));
  }
  for (let elevation = 0; elevation <= 90; elevation += 15) {
    shape(svg, "path", { class: "grid", d: `M${x(elevation)} ${top}V${bottom + 4}` });
    shape(svg, "text", { class: "middle", x: x(elevation), y: bottom + 13 }, `${elevation}°`);
  }
  shape(svg, "text", { x: 0, y: 6 }, "m, rms");
  shape(svg, "text", { class: "middle", x: x(45), y: bottom + 29 }, "elevation");
  signals.forEach(({ kind, name, steps: [rise] }, place) => {
    const group = shape(svg, "g", { class: `system system-${kind[0]}` });
    const points = curves[place].map(({ row, rms }) => [x((row + 0.5) * rise), y(rms)]);
    if (points.length) shape(group, "path", { class: "by-elevation", d: `M${points.join("L")}` });
    points.forEach(([cx, cy], n) => {
      const dot = shape(group, "circle", { cx, cy, r: 2.5 });
      shape(dot, "title", {}, `${name}: ${curves[place][n].rms.toFixed(2)} m`);
    });
    const key = [x(90) - 160, top + 12 + 16 * place];
    shape(group, "path", { d: `M${key}h24` });
    shape(group, "text", { class: "label", x: key[0] + 30, y: key[1] }, name);
  });
}

/** Of one kind of signal, or else of all. */
function drawMultipath(signals, kind) {
  const chosen = signals.filter((signal) => ["", signal.kind].includes(kind));
  const cells = pooled(chosen, (row, column) => row * 1000 + column);
  $("#multipath").hidden = !cells.length;
  if (!cells.length) return;
  const map = $("#multipath-sky");
  drawMultipathSky(map, cells, chosen[0].steps);
  drawMultipathCurves($("#multipath-curves"), chosen.filter((signal) => kind || signal.isMain));
  map.nextElementSibling.textContent =
    `${kind ? chosen[0].name : "All signals together"}, rms. ` +
    "A patch that stands out from others at its elevation is a sign of a reflector.";
}
