// The timeline and each channel's panels, as SVG.

const longestName = data.channels.reduce((most, channel) => Math.max(most, channel.name.length), 0);
const NAME_LENGTH = 28;
const LEFT = clamp(longestName, 9, NAME_LENGTH) * 8 + 14;
const RIGHT = 96;
const METRIC_TITLES = { sam: "SAM", ratio: "ratio", cn0: "C/N₀ (dB-Hz)" };

const right = () => Math.max(LEFT + 100, $("#timeline").clientWidth - RIGHT);
const kindOf = (condition) =>
  ["ok", "alarm", "no_data"].includes(condition) ? condition : "unmonitored";
const boxPath = (x0, x1, top, height) =>
  `M${x0.toFixed(1)} ${top}H${x1.toFixed(1)}v${height}H${x0.toFixed(1)}z`;

/** Empty a plot, and return the mapping from positions to its pixels. */
function beginPlot(svg, height) {
  const edge = right(),
    scale = (edge - LEFT) / (view.to - view.from);
  svg.replaceChildren();
  svg.setAttribute("height", height);
  svg.setAttribute("viewBox", `0 0 ${edge + RIGHT} ${height}`);
  return { svg, edge, scale, pixel: (x) => clamp(LEFT + (x - view.from) * scale, LEFT, edge) };
}

function drawTimeAxis({ svg, edge, scale, pixel }, top, bottom, labelRows) {
  for (const { x, text } of timeTicks(88 / scale)) {
    shape(svg, "path", { class: "grid", d: `M${pixel(x)} ${top}V${bottom + 4}` });
    for (const y of labelRows) shape(svg, "text", { class: "middle", x: pixel(x), y }, text);
  }
  shape(svg, "text", { class: "middle", x: (LEFT + edge) / 2, y: bottom + 29 }, axisTitle());
}

function drawCuts({ svg, pixel }, top, bottom) {
  data.spans.slice(1).forEach((span, i) => {
    const before = data.spans[i];
    const x0 = pixel(before.x + (before.end - before.start)),
      x1 = pixel(span.x);
    // Clear of an alarm that was widened into the cut.
    if (x1 > x0 + 2)
      shape(svg, "path", { class: "cut", d: boxPath(x0 + 2, x1, top, bottom - top) });
  });
}

/**
 * Pixel ranges by kind of state, with those that are not ok widened until they show.
 * `silences` has only those that are wide by themselves, and so cannot hide a sample.
 */
function stateRanges(channel, pixel) {
  const ranges = { ok: [], no_data: [], unmonitored: [], alarm: [], silences: [] };
  const least = { ok: 0, no_data: 0.5, unmonitored: 1, alarm: 2 };
  for (const { from, to, condition } of stretches(channel)) {
    const kind = kindOf(condition),
      last = ranges[kind].at(-1);
    const x0 = pixel(from),
      x1 = Math.max(pixel(to), x0 + least[kind]);
    if (last && x0 - last[1] < 0.2) last[1] = x1;
    else ranges[kind].push([x0, x1]);
    if (kind === "no_data" && x1 - x0 > 3) ranges.silences.push([x0 + 0.5, x1 - 0.5]);
  }
  return ranges;
}

function paint(parent, ranges, kinds, top, height) {
  for (const kind of kinds.filter((kind) => ranges[kind].length)) {
    const d = ranges[kind].map(([x0, x1]) => boxPath(x0, x1, top, height)).join("");
    shape(parent, "path", { class: kind, d });
  }
}

function drawStrip({ svg, pixel }, channel, ranges, top, height) {
  const strip = shape(svg, "g", { class: "strip" });
  paint(strip, ranges, ["ok", "no_data", "unmonitored"], top + 2, height - 4);
  paint(strip, ranges, ["alarm"], top, height);
  for (const { from, to, condition } of stretches(channel)) {
    const x0 = pixel(from),
      x1 = pixel(to);
    if (condition !== "ok" && condition !== "alarm" && x1 - x0 > condition.length * 6 + 6) {
      const at = { class: "reason middle", x: (x0 + x1) / 2, y: top + height / 2 };
      shape(strip, "text", at, condition.replace("no_data", "no data"));
    }
  }
}

const TIMELINE_TOP = 26;
const rowHeight = (count) => (count > 40 ? 14 : count > 16 ? 19 : 28);

function drawTimeline(channels) {
  const row = rowHeight(channels.length),
    bottom = TIMELINE_TOP + row * channels.length;
  const plot = beginPlot($("#timeline"), bottom + 38);
  drawTimeAxis(
    plot,
    TIMELINE_TOP - 4,
    bottom,
    channels.length > 24 ? [14, bottom + 13] : [bottom + 13],
  );
  channels.forEach((channel, place) => {
    const top = TIMELINE_TOP + place * row,
      y = top + row / 2,
      gap = row > 20 ? 2 : 0.5;
    const { name, episodes } = channel;
    const short = name.length > NAME_LENGTH ? `…${name.slice(1 - NAME_LENGTH)}` : name;
    const link = shape(plot.svg, "a", { href: `#${channel.section.id}` });
    shape(link, "text", { class: `name end ${episodes ? "alarmed" : ""}`, x: LEFT - 10, y }, short);
    drawStrip(plot, channel, stateRanges(channel, plot.pixel), top + gap, row - 2 * gap);
    if (episodes) {
      const text = `${episodes} ${episodes > 1 ? "alarms" : "alarm"}`;
      shape(plot.svg, "text", { class: "alarmed", x: plot.edge + 10, y }, text);
    }
  });
  drawCuts(plot, TIMELINE_TOP, bottom);
}

/** The rows of a channel's curves that are in view. Each lasts until the next begins. */
function rowsInView(channel, pixel) {
  const first = Math.max(0, placeOf(channel.x, view.from)),
    end = placeOf(channel.x, view.to) + 1;
  const rows = { edges: [...channel.x, channel.changes.at(-1)].slice(first, end + 1).map(pixel) };
  for (const name in channel.curves) rows[name] = channel.curves[name].slice(first, end);
  return rows;
}

/** Steps along the highs and, if there are lows, back along those. NaN breaks the path. */
function stepPath(edges, y, highs, lows) {
  let path = "",
    out = [],
    back = [];
  for (let i = 0; i <= highs.length; i++) {
    if (Number.isFinite(highs[i])) {
      const x0 = edges[i].toFixed(1),
        x1 = edges[i + 1].toFixed(1);
      out.push(`${x0} ${y(highs[i])}H${x1}`);
      if (lows) back.push(`${x1} ${y(lows[i])}H${x0}`);
    } else if (out.length) {
      path += `M${out.concat(back.reverse()).join("L")}${lows ? "z" : ""}`;
      out = [];
      back = [];
    }
  }
  return path;
}

function drawPanel({ svg, edge }, edges, ranges, { top, height, scale, curves, keys }) {
  const y = (value) => (top + height * (1 - clamp(scale.height(value), 0, 1))).toFixed(1);
  const panel = shape(svg, "g", { class: "panel" });
  paint(shape(panel, "g", { class: "wash" }), ranges, ["unmonitored", "alarm"], top, height);
  const taken = [];
  for (const tick of scale.ticks) {
    const level = scale.height(tick);
    if (!(level >= 0 && level <= 1) || taken.some((other) => Math.abs(other - level) * height < 14))
      continue;
    taken.push(level);
    shape(panel, "path", { class: "grid", d: `M${LEFT - 4} ${y(tick)}H${edge}` });
    shape(panel, "text", { class: "end", x: LEFT - 8, y: y(tick) }, scale.format(tick));
  }
  for (const [style, highs, lows] of curves) {
    shape(panel, "path", { class: style, d: stepPath(edges, y, highs, lows) });
  }
  // A row lasts until the next, so silences are laid over the curves, clear of the last sample.
  paint(panel, { no_data: ranges.silences }, ["no_data"], top, height);
  for (const [, highs, lows] of curves.filter(([style]) => style === "curve filled")) {
    highs.forEach((high, i) => {
      const mark = (level, text) =>
        shape(panel, "text", { class: "middle alarmed", x: edges[i], y: level }, text);
      if (scale.height(high) > 1) mark(top + 5, "▲");
      if (scale.height(lows[i]) < 0) mark(top + height - 5, "▼");
    });
  }
  shape(panel, "path", { class: "frame", d: boxPath(LEFT, edge, top, height) });
  keys.forEach(([style, text], i) =>
    shape(panel, "text", { class: style, x: edge + 8, y: top + 10 + 15 * i }, text),
  );
}

function drawChannel(channel) {
  const plot = beginPlot(channel.section.querySelector("svg"), 350);
  const ranges = stateRanges(channel, plot.pixel),
    rows = rowsInView(channel, plot.pixel);
  plot.svg.classList.toggle("thinned", plot.scale * channel.interval < 0.25);
  const [under, over] = [-2, 2].map((sigmas) =>
    rows.mean.map((mean, i) => mean + sigmas * rows.sigma[i]),
  );
  drawTimeAxis(plot, 30, 306, [319]);
  drawStrip(plot, channel, ranges, 6, 20);
  shape(plot.svg, "text", { x: plot.edge + 8, y: 16 }, "state");
  const panels = [
    {
      top: 30,
      height: 112,
      scale: metricScale(rows.low.concat(rows.high, under, over)),
      curves: [
        ["band", over, under],
        ["curve filled", rows.high, rows.low],
        ["edge", over],
        ["edge", under],
      ],
      keys: [
        ["key-curve", METRIC_TITLES[channel.metric] ?? channel.metric],
        ["", "nominal ± 2σ"],
      ],
    },
    {
      top: 150,
      height: 96,
      scale: statisticScale(
        rows.statistic_low.concat(rows.statistic_high),
        rows.threshold_low.concat(rows.threshold_high),
      ),
      curves: [
        ["curve filled", rows.statistic_high, rows.statistic_low],
        ["threshold", rows.threshold_low],
      ],
      keys: [
        ["key-curve", "statistic Sₙ"],
        ["key-threshold", "threshold h"],
      ],
    },
    {
      top: 256,
      height: 50,
      scale: probabilityScale(rows.pfa.concat(rows.pmd)),
      curves: [
        ["curve", rows.pfa],
        ["curve second", rows.pmd],
      ],
      keys: [
        ["key-curve", "pfa"],
        ["key-second", "pmd (dotted)"],
      ],
    },
  ];
  for (const panel of panels) drawPanel(plot, rows.edges, ranges, panel);
  drawCuts(plot, 6, 306);
}
