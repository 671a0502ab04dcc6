// Each channel's panels: its metrics, its statistic and its bounds.

const METRIC_TITLES = {
  sam: "SAM",
  cn0: "C/N₀ (dB-Hz)",
  divergence: "divergence (m)",
  residual: "residual (m)",
};
// Metres either side of 0 that a scale has at least, so that mere noise looks small.
const LEAST_REACH = { divergence: 1, residual: 10 };
const OUTRANKED = "ok above h: the residual outranks cn0";
const PANELS_TOP = 28;
const KEY_HEIGHT = 18;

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
  drawKeys(panel, top - 8, keys);
}

/** A panel for the best metric, and one for each further metric that has curves. */
function metricPanels(channel, rows) {
  const [under, over] = [-2, 2].map((sigmas) =>
    rows.mean.map((mean, i) => mean + sigmas * rows.sigma[i]),
  );
  const panel = (metric, column, behind, keys) => {
    const [lows, highs] = [rows[`${column}_low`], rows[`${column}_high`]];
    const expected = metric === "cn0" && rows.expected_cn0?.some(Number.isFinite);
    const curves = [...behind, ["curve filled", highs, lows]];
    if (expected) curves.push(["nominal", rows.expected_cn0]);
    const raised = channel.causes[metric];
    const reach = LEAST_REACH[metric];
    const values = curves.flatMap(([, one, other]) => one.concat(other ?? []));
    return {
      scale: metricScale(reach ? spikyRange(values, reach) : saneRange(values)),
      curves,
      keys: [
        ["key-curve", METRIC_TITLES[metric] ?? metric],
        ...(raised ? [["alarmed", `in ${counted(raised, "alarm")}`]] : []),
        ...keys,
        ...(expected ? [["", "open sky (dashed)"]] : []),
      ],
    };
  };
  const band = [
    ["band", over, under],
    ["edge", over],
    ["edge", under],
  ];
  return [
    panel(channel.metric, "value", band, [["", IS_NARROW ? "band: ± 2σ" : "band: nominal ± 2σ"]]),
    ...furtherMetrics(channel).map((metric) => panel(metric, metric, [], [])),
  ];
}

const furtherMetrics = (channel) =>
  ["cn0", "divergence", "residual"].filter((metric) => `${metric}_low` in channel.curves);
const canBeOutranked = (channel) => channel.metric.includes("cn0") && "residual_low" in channel.curves;
const panelHeights = (channel) => [104, ...furtherMetrics(channel).map(() => 84), 84, 40];
const channelHeight = (channel) =>
  panelHeights(channel).reduce((sum, height) => sum + height + KEY_HEIGHT, PANELS_TOP + 40);

function drawChannel(channel) {
  const plot = beginPlot(channel.section.querySelector("svg"), channelHeight(channel));
  const ranges = stateRanges(channel, plot.pixel),
    rows = rowsInView(channel, plot.pixel),
    bottom = channelHeight(channel) - 40;
  plot.svg.classList.toggle("thinned", plot.scale * channel.interval < 0.25);
  drawTimeAxis(plot, PANELS_TOP + KEY_HEIGHT, bottom, [bottom + 13]);
  drawStrip(plot, channel, ranges, 6, 20);
  shape(plot.svg, "text", { class: "end", x: LEFT - 8, y: 16 }, "state");
  const hasCrossed = rows.statistic_high.some((high, i) => high >= rows.threshold_low[i]);
  const panels = [
    ...metricPanels(channel, rows),
    {
      scale: statisticScale(
        rows.statistic_low.concat(rows.statistic_high),
        rows.threshold_low.concat(rows.threshold_high),
      ),
      curves: [
        ["curve filled", rows.statistic_high, rows.statistic_low],
        ["threshold", rows.threshold_low],
      ],
      keys: [
        ["key-curve", `statistic Sₙ of ${channel.metric}`],
        ["key-threshold", IS_NARROW ? "h (dashed)" : "threshold h (dashed)"],
        ...(canBeOutranked(channel) && hasCrossed ? [["", IS_NARROW ? "ok above h: by residual" : OUTRANKED]] : []),
      ],
    },
    {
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
  let top = PANELS_TOP + KEY_HEIGHT;
  panelHeights(channel).forEach((height, i) => {
    drawPanel(plot, rows.edges, ranges, { ...panels[i], top, height });
    drawCuts(plot, top, top + height);
    top += height + KEY_HEIGHT;
  });
  drawCuts(plot, 6, 26);
}
