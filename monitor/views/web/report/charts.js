// What the plots over time share, and the timeline.

const longestName = data.channels.reduce((most, channel) => Math.max(most, channel.name.length), 0);
const IS_NARROW = innerWidth < 640;
const NAME_LENGTH = IS_NARROW ? 9 : 28;
const LEFT = clamp(longestName, 7, NAME_LENGTH) * 8 + 10;
const RIGHT = IS_NARROW ? 12 : 84;

const right = () => Math.max(LEFT + 100, $("#satellites").clientWidth - RIGHT);
const kindOf = (condition) =>
  ({ ok: "ok", alarm: "alarm", spoofing: "alarm", no_data: "no_data" })[condition] ?? "unmonitored";
const stateText = (condition) =>
  ["ok", "alarm"].includes(condition) ? condition : `${condition === "spoofing" ? "alarm" : "unmonitored"} (${condition})`;
const boxPath = (x0, x1, top, height) =>
  `M${x0.toFixed(1)} ${top}H${x1.toFixed(1)}v${height}H${x0.toFixed(1)}z`;

/** Empty a plot, and return the mapping from positions to its pixels. */
function beginPlot(svg, height) {
  const edge = right(),
    scale = (edge - LEFT) / (view.to - view.from);
  svg.replaceChildren();
  svg.setAttribute("height", height);
  svg.setAttribute("preserveAspectRatio", "xMinYMin slice");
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

function drawKeys(parent, y, keys) {
  const line = shape(parent, "text", { class: "keys", x: IS_NARROW ? 0 : LEFT, y });
  keys.forEach(([style, text], i) => shape(line, "tspan", { class: style, dx: i && 10 }, text));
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
    if (episodes && !IS_NARROW) {
      const text = counted(episodes, "alarm");
      shape(plot.svg, "text", { class: "alarmed", x: plot.edge + 10, y }, text);
    }
  });
  drawCuts(plot, TIMELINE_TOP, bottom);
}
