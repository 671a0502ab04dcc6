// Zooming, pointing and filtering.

const NEAR_SCREEN = 1500; // pixels
const UNFOLDED = 4, // of the worst channels
  LISTED = 20;
const undrawn = new Set();
const all = (selector) => document.querySelectorAll(selector);
let current, chosen, satellites; // the receiver's place, its chosen channels, and their count
const spells = () => data.receivers[current]?.spells ?? [];
const position = () => data.receivers[current]?.position;
const shown = () => data.channels.filter((channel) => !channel.section.hidden);

/** Hundreds of channels would be slow to draw at once, so each waits until it is near. */
function drawNear(reach = NEAR_SCREEN) {
  const near = [...undrawn].filter((channel) => {
    if (!channel.section.open) return false;
    const box = channel.section.getBoundingClientRect();
    return box.bottom > -reach && box.top < innerHeight + reach;
  });
  for (const channel of near) {
    undrawn.delete(channel);
    drawChannel(channel);
  }
}

/** A long recording has hundreds of channels, so only the worst are listed, and fewer unfolded. */
function fold(listed, unfolded) {
  const sections = [...all(".channel:not([hidden])")];
  sections.forEach((section, rank) => {
    section.classList.toggle("beyond", rank >= listed);
    if (unfolded) section.open = rank < unfolded;
  });
  $("#more").hidden = sections.length <= listed;
  $("#more").textContent = `List all ${sections.length} channels`;
}

function unfold(section) {
  section.classList.remove("beyond");
  section.open = true;
}

function redraw() {
  undrawn.clear();
  for (const channel of shown()) undrawn.add(channel);
  drawPosition(position());
  drawSatellites(satellites, spells());
  drawTimeline(shown());
  drawNear(undrawn.size > 16 ? NEAR_SCREEN : Infinity);
}

function zoom(from, to) {
  view.from = Math.max(0, from);
  view.to = Math.min(data.length, Math.max(to, view.from + 10 * data.tick));
  const whole = view.from === 0 && view.to === data.length;
  $("#reset").disabled = whole;
  $("#reset").textContent = whole ? "Drag on a plot to zoom" : "Show all the time";
  redraw();
}

function readout(channel, x) {
  const condition = conditionAt(channel, x);
  const evidence = condition === "alarm" && channel.evidence[placeOf(channel.onsets, x)];
  const state = evidence ? `alarm (${evidence})` : stateText(condition);
  if (condition === "no_data") return [channel.name, timeText(x), state];
  const row = Math.max(0, placeOf(channel.x, x));
  const at = (name) => channel.curves[name][row];
  const range = (low, high) =>
    [...new Set([low, high].map((name) => formatNumber(at(name), 5)))].join(" to ");
  const isOverruled = condition === "ok" && at("statistic_high") >= at("threshold_low");
  const isMerged = at("statistic_low") < at("statistic_high");
  return [
    channel.name,
    timeText(x),
    state,
    `${channel.metric} ${range("value_low", "value_high")}   nominal ${formatNumber(at("mean"))}, σ ${formatNumber(at("sigma"))}`,
    ...furtherMetrics(channel).map((name) => `${name} ${range(`${name}_low`, `${name}_high`)}`),
    `S of ${channel.metric} ${range("statistic_low", "statistic_high")}   h ${range("threshold_low", "threshold_high")}`,
    ...(isOverruled && canBeOutranked(channel) ? [OUTRANKED] : []),
    ...(isOverruled && isMerged ? ["these ranges take in the samples nearby"] : []),
    `pfa ${formatProbability(at("pfa"))}   pmd ${formatProbability(at("pmd"))}`,
  ];
}

function showTip(lines, event) {
  const tip = $("#tip");
  tip.textContent = lines.join("\n");
  tip.hidden = false;
  const beside = (at, size, room) => (at + size + 28 < room ? at + 14 : at - size - 14);
  tip.style.left = `${Math.max(0, beside(event.clientX, tip.offsetWidth, innerWidth))}px`;
  tip.style.top = `${beside(event.clientY, tip.offsetHeight, innerHeight)}px`;
}

function followPointer(svg, linesAt) {
  let drag = null;
  const pixelOf = (event) => event.clientX - svg.getBoundingClientRect().left;
  const inside = (pixel) => pixel >= LEFT && pixel <= right();
  const positionOf = (pixel) =>
    view.from + ((pixel - LEFT) / (right() - LEFT)) * (view.to - view.from);
  const dragged = (event) =>
    [drag.start, clamp(pixelOf(event), LEFT, right())].sort((a, b) => a - b);
  const endDrag = () => {
    drag?.box.remove();
    drag = null;
  };
  svg.onpointerdown = (event) => {
    if (event.button || !inside(pixelOf(event))) return;
    svg.setPointerCapture(event.pointerId);
    drag = { start: pixelOf(event), box: shape(svg, "path", { class: "selection" }) };
  };
  svg.onpointermove = (event) => {
    const y = event.clientY - svg.getBoundingClientRect().top;
    const lines = inside(pixelOf(event)) && linesAt(positionOf(pixelOf(event)), y);
    $("#tip").hidden = true;
    if (drag) drag.box.setAttribute("d", boxPath(...dragged(event), 0, svg.clientHeight));
    else if (lines) showTip(lines, event);
  };
  svg.onpointerup = (event) => {
    const [x0, x1] = drag ? dragged(event) : [0, 0];
    endDrag();
    if (x1 - x0 > 4) zoom(positionOf(x0), positionOf(x1));
  };
  svg.onpointercancel = endDrag;
  svg.onpointerleave = () => ($("#tip").hidden = true);
}

/** Show one receiver, and one kind of its signals or all. */
function choose(receiver, kind) {
  const { skies } = data.receivers[receiver] ?? { skies: {} };
  const options = Object.entries(skies).map(([value, { name }]) => new Option(name, value));
  $("#kind").replaceChildren(new Option("All signals", ""), ...options);
  $("#kind").value = kind;
  $("#kind").hidden = options.length < 2;
  chosen = data.channels.filter((c) => c.receiver === receiver && ["", c.kind].includes(kind));
  current = receiver;
  const listed = new Set(chosen.filter((c) => c.episodes || !$("#alarmed-only").checked));
  for (const channel of data.channels) channel.section.hidden = !listed.has(channel);
  for (const part of all("[data-receiver]")) part.hidden = part.dataset.receiver !== `${receiver}`;
  for (const row of all("[data-channel]")) row.hidden = !listed.has(data.channels[row.dataset.channel]);
  for (const row of all("[data-kind]")) row.classList.toggle("chosen", row.dataset.kind === kind);
  for (const row of all("[data-choice]"))
    row.classList.toggle("chosen", row.dataset.choice === `${receiver}`);
  drawSky(kind ? [skies[kind]] : Object.values(skies), chosen);
  drawMultipath(data.receivers[receiver]?.multipath ?? [], kind);
  satellites = countSatellites(chosen);
  fold(LISTED, UNFOLDED);
  redraw();
}

data.channels.forEach((channel, place) => {
  channel.section = $(`#channel-${place}`);
  channel.section.ontoggle = () => drawNear();
  const svg = channel.section.querySelector("svg");
  svg.setAttribute("aria-label", `${channel.name}: metric, statistic and bounds over time`);
  svg.setAttribute("height", channelHeight(channel));
  followPointer(svg, (x) => readout(channel, x));
});
followPointer($("#level"), (x) => positionReadout(position(), x));
followPointer($("#satellites"), (x) => satellitesReadout(satellites, spells(), x));
followPointer($("#timeline"), (x, y) => {
  const channels = shown();
  const channel = channels[Math.floor((y - TIMELINE_TOP) / rowHeight(channels.length))];
  return channel && readout(channel, x);
});

for (const row of all("[data-channel]")) {
  const x = Number(row.dataset.x),
    length = Number(row.dataset.length),
    channel = data.channels[row.dataset.channel];
  row.onclick = () => {
    const margin = Math.max(length / 2, 20 * channel.interval);
    unfold(channel.section);
    zoom(x - margin, x + length + margin);
    channel.section.scrollIntoView();
  };
}
for (const row of all("[data-choice]")) row.onclick = () => choose(Number(row.dataset.choice), "");
for (const row of all("[data-kind]")) {
  row.onclick = () => {
    choose(current, row.matches(".chosen") ? "" : row.dataset.kind);
    $("#where").scrollIntoView();
  };
}

$("#timeline").onclick = ({ target }) => {
  const link = target.closest("a");
  if (link) unfold($(link.getAttribute("href")));
};
$("#more").onclick = () => fold(Infinity);
$("#reset").onclick = () => zoom(0, data.length);
$("#kind").onchange = $("#alarmed-only").onchange = () => choose(current, $("#kind").value);
addEventListener("scroll", () => drawNear());
addEventListener("resize", redraw);
addEventListener("beforeprint", () => {
  fold(Infinity, Infinity);
  drawNear(Infinity);
});
choose(0, "");
