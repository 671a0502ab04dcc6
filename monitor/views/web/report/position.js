// The receiver's track, and its protection level over time.

const LEVEL = { top: 46, height: 110 };

function drawPosition(position) {
  $("#position").hidden = !position;
  if (!position) return;
  drawLevel(position);
  const { changes, conditions, eastings, northings, frame, origin } = position;
  const fixes = changes.map((x, i) => ({
    east: eastings[i],
    north: northings[i],
    state: kindOf(conditions[i]),
    faint: x > view.to || changes[i + 1] <= view.from,
  }));
  const svg = $("#track");
  const width = svg.parentNode.clientWidth;
  const ends = hasMoved(frame) ? ["start", "end"] : [];
  const outside = drawTrack(svg, fixes, frame, [width, IS_NARROW ? 320 : 380], ends);
  svg.nextElementSibling.textContent = [
    `Around ${origin}.`,
    outsideInWords(outside),
    position.thinned ? "The fixes are thinned to their extremes and changes of state." : "",
    fixes.some((fix) => fix.faint && fix.state !== "no_data") ? "Grey fixes are outside the chosen time." : "",
  ].join(" ");
}

function drawLevel(position) {
  const { top, height } = LEVEL;
  const bottom = top + height;
  const plot = beginPlot($("#level"), bottom + 40);
  const first = Math.max(0, placeOf(position.changes, view.from));
  const end = placeOf(position.changes, view.to) + 1;
  const edges = [...position.changes, data.length].slice(first, end + 1).map(plot.pixel);
  const levels = position.levels.slice(first, end);
  const scale = levelScale(levels, position.limit);
  const ranges = stateRanges(position, plot.pixel);
  drawTimeAxis(plot, top, bottom, [bottom + 13]);
  drawStrip(plot, position, ranges, 6, 20);
  shape(plot.svg, "text", { class: "end", x: LEFT - 8, y: 16 }, "position");
  drawPanel(plot, edges, ranges, {
    top,
    height,
    scale,
    curves: [
      ["curve filled", levels, levels],
      ["threshold", levels.map(() => position.limit)],
    ],
    keys: [
      ["key-curve", "protection level (m)"],
      ["key-threshold", `alert limit ${position.limit} m (dashed)`],
    ],
  });
  drawCuts(plot, 6, 26);
  drawCuts(plot, top, bottom);
}

function positionReadout(position, x) {
  const level = position.levels[placeOf(position.changes, x)];
  const state = `position ${stateText(conditionAt(position, x))}`;
  const figures = `protection level ${level} m, alert limit ${position.limit} m`;
  return [timeText(x), state, ...(Number.isFinite(level) ? [figures] : [])];
}
