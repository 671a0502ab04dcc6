// One receiver's position: its state now, and its track and level over the last minutes.
"use strict";

const LAPSED = { state: "unmonitored", label: "unmonitored (stale)", level: "", words: "" };

function addPresent(parent, { state, label, words }) {
  const line = element(parent, "div");
  element(line, "h2", "Position");
  element(line, "span", label, `state ${state}`);
  element(line, "span", words);
}

/** A receiver's position in the list. */
function addPositionCell(row, position) {
  const cell = element(row, "td", "", "position");
  if (!position) return;
  element(cell, "span", position.state, `state ${position.state}`);
  element(cell, "span", position.level, "level");
}

function drawLevel(svg, { seconds, fixes, limit }, [width, height]) {
  const plot = { left: 42, right: width - 8, top: 6, bottom: height - 38 };
  const scale = levelScale(fixes.map((fix) => fix.level), limit);
  const x = (second) => plot.left + (second / seconds) * (plot.right - plot.left);
  const y = (level) => plot.bottom - clamp(scale.height(level), 0, 1) * (plot.bottom - plot.top);
  svg.replaceChildren();
  svg.setAttribute("viewBox", `0 0 ${width} ${height}`);
  const taken = [];
  for (const tick of scale.ticks.filter((tick) => scale.height(tick) >= 0 && scale.height(tick) <= 1)) {
    if (taken.some((other) => Math.abs(other - y(tick)) < 16)) continue;
    taken.push(y(tick));
    shape(svg, "path", { class: "grid", d: `M${plot.left - 4} ${y(tick)}H${plot.right}` });
    shape(svg, "text", { class: "end", x: plot.left - 8, y: y(tick) }, scale.format(tick));
  }
  const strip = { ok: "", unmonitored: "", alarm: "" };
  let curve = "";
  fixes.forEach(({ second, state, level }, i) => {
    // An alarm stands taller, and what is unmonitored is hatched.
    const tall = state === "alarm" ? 14 : 8;
    strip[state] += `M${x(second)} ${plot.bottom + 18}v${-tall}H${x(second + 1)}v${tall}z`;
    const goesOn = fixes[i - 1]?.level && fixes[i - 1].second === second - 1;
    if (level) curve += `${goesOn ? "L" : "M"}${x(second)} ${y(level)}H${x(second + 1)}`;
  });
  for (const [state, d] of Object.entries(strip)) if (d) shape(svg, "path", { class: state, d });
  shape(svg, "path", { class: "threshold", d: `M${plot.left} ${y(limit)}H${plot.right}` });
  shape(svg, "path", { class: "curve", d: curve });
  shape(svg, "text", { x: plot.left, y: height - 8 }, `${seconds / 60} min ago`);
  shape(svg, "text", { class: "end", x: plot.right, y: height - 8 }, "now");
}

function drawPosition(position, past) {
  $("#position").hidden = !position;
  fill($("#present"), position ? [position] : [], addPresent);
  $("#past").hidden = !past;
  if (!position || !past) return;
  const track = $("#track");
  const size = [track.parentNode.clientWidth, 240];
  const outside = drawTrack(track, past.fixes, past.frame, size, ["", "last"]);
  track.nextElementSibling.textContent = `The last ${past.seconds / 60} minutes. ${outsideInWords(outside)}`;
  const level = $("#level");
  level.parentNode.hidden = !past.limit;
  if (past.limit) drawLevel(level, past, [level.parentNode.clientWidth, innerWidth > 700 ? 240 : 150]);
}
