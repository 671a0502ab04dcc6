// How many satellites could be used over time, and the receiver's condition.

const FOR_A_FIX = 4;

/** From each position on: the satellites with any sample, and those with a signal that is ok. */
function countSatellites(channels) {
  const changes = channels.flatMap(({ satellite, changes, conditions }) =>
    changes.map((x, i) => [x, satellite, conditions[i - 1] ?? "no_data", conditions[i]]),
  );
  changes.sort((a, b) => a[0] - b[0]);
  const counter = (isCounted) => {
    const signals = new Map();
    return (satellite, before, after) => {
      const count = (signals.get(satellite) ?? 0) + isCounted(after) - isCounted(before);
      if (count) signals.set(satellite, count);
      else signals.delete(satellite);
      return signals.size;
    };
  };
  const tracked = counter((condition) => condition !== "no_data"),
    usable = counter((condition) => condition === "ok");
  const counts = { x: [0], tracked: [0], usable: [0] };
  for (const [x, ...change] of changes) {
    const last = counts.x.length - (x === counts.x.at(-1));
    counts.x[last] = x;
    counts.tracked[last] = tracked(...change);
    counts.usable[last] = usable(...change);
  }
  return counts;
}

/** The least of a count in each column of pixels, so that no dip is lost. */
function leastByPixel(xs, counts, columns) {
  const width = (view.to - view.from) / columns;
  return Array.from({ length: columns }, (_, column) => {
    const from = view.from + column * width;
    let i = Math.max(0, placeOf(xs, from)),
      least = counts[i];
    while (xs[++i] < from + width * 0.999) least = Math.min(least, counts[i]);
    return least;
  });
}

function drawSatellites(counts, spells) {
  const [top, bottom] = [20, 150],
    plot = beginPlot($("#satellites"), bottom + 62);
  const { svg, edge, pixel } = plot;
  const most = extent(counts.tracked, 0, FOR_A_FIX)[1] * 1.08;
  const y = (count) => (bottom - (count / most) * (bottom - top)).toFixed(1);
  drawTimeAxis(plot, top, bottom + 24, [bottom + 37]);
  for (let n = 0; n <= most; n += Math.max(1, roundStep(most / 6))) {
    shape(svg, "path", { class: "grid", d: `M${LEFT - 4} ${y(n)}H${edge}` });
    shape(svg, "text", { class: "end", x: LEFT - 8, y: y(n) }, n);
  }
  const steps = (name) =>
    leastByPixel(counts.x, counts[name], Math.floor(edge - LEFT))
      .map((count, column) => `V${y(count)}H${LEFT + column + 1}`)
      .join("");
  shape(svg, "path", { class: "usable", d: `M${LEFT} ${bottom}${steps("usable")}V${bottom}z` });
  shape(svg, "path", { class: "tracked", d: `M${LEFT} ${bottom}${steps("tracked")}` });
  shape(svg, "path", { class: "fix", d: `M${LEFT} ${y(FOR_A_FIX)}H${edge}` });
  if (!IS_NARROW) shape(svg, "text", { x: edge + 8, y: y(FOR_A_FIX) }, `${FOR_A_FIX} for a fix`);
  drawKeys(svg, 8, [
    ["key-usable", "with a signal that is ok"],
    ["", "tracked (dotted)"],
  ]);
  drawCondition(plot, counts, spells, bottom + 6);
  drawCuts(plot, top, bottom + 24);
}

function drawCondition({ svg, pixel }, counts, spells, top) {
  const strip = shape(svg, "g", { id: "condition" });
  const band = (style, from, to, word) => {
    if (to < view.from || from > view.to) return;
    const x0 = pixel(from),
      x1 = Math.max(pixel(to), x0 + 2);
    shape(strip, "path", { class: style, d: boxPath(x0, x1, top, 16) });
    if (x1 - x0 > word.length * 6 + 6)
      shape(strip, "text", { class: "reason middle", x: (x0 + x1) / 2, y: top + 8 }, word);
  };
  // Its condition is known from its first sample to its last.
  let from = counts.x[counts.tracked.findIndex(Boolean)] ?? Infinity;
  for (const spell of [...spells, { from: counts.x.at(-1) }]) {
    if (spell.from > from) band("ok", from, spell.from, "normal");
    from = Math.max(from, spell.to);
  }
  for (const { from, to, condition } of spells)
    band(condition === "silent" ? "no_data" : "alarm", from, to, condition);
  shape(svg, "text", { class: "end", x: LEFT - 8, y: top + 8 }, "receiver");
}

function satellitesReadout(counts, spells, x) {
  const i = Math.max(0, placeOf(counts.x, x));
  const spell = spells.find(({ from, to }) => from <= x && x < to);
  const usable = `${counts.usable[i]} usable of ${counts.tracked[i]} tracked`;
  return [timeText(x), usable, ...(spell ? [`receiver ${spell.condition}`] : [])];
}
