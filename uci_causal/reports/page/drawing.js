"use strict";
// Lays out and draws whatever is shown. Without scripts, Graphviz's drawing of everything stands.
const $ = (id) => document.getElementById(id);
const data = JSON.parse($("data").textContent);
const canvas = $("canvas");
const svg = canvas.querySelector("svg");
const nodes = data.nodes.map((_, i) => $(`node-${i}`));
const lines = data.lines.map((_, i) => $(`line-${i}`));
const DASHES = { dashed: "6 4", dotted: "1.5 4" };
const MOST_UNTANGLED = 60; // lines
const STEPS = Array.from({ length: 24 }, (_, k) => (k + 1) / 25); // along a line
const GAP = 12; // pixels between the boxes of two columns
document.body.classList.add("scripted");

function shape(tag, attributes, ...children) {
  const element = document.createElementNS(svg.namespaceURI, tag);
  Object.entries(attributes).forEach((pair) => element.setAttribute(...pair));
  element.append(...children);
  return element;
}

const words = (text, x, y, more) => shape("text", { x, y, "font-family": "Helvetica, Arial, sans-serif", "font-size": 13, ...more }, text);
const bands = shape("g", {});
const places = nodes.map((node, i) => {
  const { x, y, width, height } = node.getBBox();
  return { i, drawnX: x + width / 2, drawnY: y + height / 2, width, height, tier: data.tiers[i] };
});
svg.replaceChildren(bands, ...lines, ...nodes);
svg.removeAttribute("style");

// Each tier gets the height that its columns need. Columns of no tier may lie anywhere.
function cutIntoBands(shown, width, height) {
  const tiers = [...new Set(shown.map((place) => place.tier))].filter((tier) => tier !== null).sort((a, b) => a - b);
  const room = (some) => some.reduce((sum, place) => sum + (place.width + GAP) * (place.height + GAP), 0) * 2.6 / width;
  const needs = tiers.map((tier) => 62 + room(shown.filter((place) => place.tier === tier)));
  const total = needs.reduce((a, b) => a + b, 0);
  const whole = Math.max(height, total, room(shown));
  shown.forEach((place) => Object.assign(place, { top: 0, bottom: whole }));
  let top = 0;
  bands.replaceChildren(...tiers.flatMap((tier, k) => {
    const y = top;
    const depth = (needs[k] * whole) / total;
    top += depth;
    shown.filter((place) => place.tier === tier).forEach((place) => Object.assign(place, { top: y + 16, bottom: y + depth }));
    const band = shape("rect", { class: "band", x: 0, y, width, height: depth, fill: k % 2 ? "#fff" : "#eef3f8" });
    return [band, words(data.tierTitles[tier], 6, y + 14, { fill: "#555", "font-size": 11 })];
  }));
  return whole;
}

function keepApart(shown, width) {
  shown.forEach((a, k) => shown.slice(k + 1).forEach((b) => {
    const across = (a.width + b.width) / 2 + GAP - Math.abs(a.x - b.x);
    const down = (a.height + b.height) / 2 + GAP - Math.abs(a.y - b.y);
    if (across <= 0 || down <= 0) return;
    const [axis, overlap] = across < 1.5 * down ? ["x", across] : ["y", down];
    const push = (a[axis] < b[axis] ? overlap : -overlap) / 2;
    a[axis] -= push;
    b[axis] += push;
  }));
  for (const place of shown) {
    place.x = Math.max(place.width / 2 + 4, Math.min(width - place.width / 2 - 4, place.x));
    place.y = Math.max(place.top + place.height / 2 + 4, Math.min(place.bottom - place.height / 2 - 4, place.y));
  }
}

function stretch(shown, width) {
  const [left, right] = [Math.min, Math.max].map((end) => end(...shown.map((place) => place.x)));
  const by = Math.min(2, (width - Math.max(...shown.map((place) => place.width)) - 4 * GAP) / (right - left));
  if (by > 1) shown.forEach((place) => (place.x = width / 2 + by * (place.x - (left + right) / 2)));
}

// Lays out and draws. Returns the scale at which to show the drawing.
function layOut(someNodes, someLines) {
  const shown = someNodes.map((i) => places[i]);
  const width = Math.max(280, canvas.offsetWidth - 18);
  const isWhole = data.places && someNodes.length === nodes.length && width > 600;
  const size = (isWhole ? placeAsGiven : placeByForces)(shown, someLines, width, canvas.offsetHeight - 4);
  svg.setAttribute("viewBox", `0 0 ${size.width} ${size.height}`);
  someNodes.forEach(drawNode);
  drawLines(someLines, shown);
  return width / size.width;
}

// A user's graph comes with its places, and is made smaller until all of it is in view.
function placeAsGiven(shown, someLines, width, height) {
  const [xs, ys] = [0, 1].map((axis) => data.places.map((place) => place[axis]));
  const spread = (values, i) => (values[i] - Math.min(...values)) / (Math.max(...values) - Math.min(...values) || 1);
  const widest = Math.max(...shown.map((place) => place.width)) + 2 * GAP;
  const spanX = Math.max(...xs) - Math.min(...xs);
  const spanY = Math.max(...ys) - Math.min(...ys);
  const rim = Math.max(...shown.map((place) => place.height)) / 2 + GAP;
  const touch = (a, b) => a !== b && Math.abs(a.x - b.x) < (a.width + b.width) / 2 + 4 && Math.abs(a.y - b.y) < (a.height + b.height) / 2 + 8;
  bands.replaceChildren();
  for (let growth = 1; ; growth *= 1.1) {
    const size = { width: growth * width, height: growth * height };
    shown.forEach((place) => {
      const across = Math.min(size.width - widest, 1.8 * spanX * size.width);
      const down = Math.min(size.height - 2 * rim, 1.5 * spanY * size.height);
      place.x = size.width / 2 + (spread(xs, place.i) - 0.5) * across;
      place.y = size.height / 2 + (spread(ys, place.i) - 0.5) * down;
    });
    if (growth > 4 || !shown.some((a) => shown.some((b) => touch(a, b)))) return size;
  }
}

// One unit of the drawing is one pixel, so that labels keep their size. A crowded graph grows downwards.
function placeByForces(shown, someLines, width, leastHeight) {
  const height = cutIntoBands(shown, width, leastHeight);
  const spacing = Math.min(190, Math.sqrt((width * height) / (shown.length + 1)));
  shown.forEach((place, k) => {
    const radius = 0.45 * Math.sqrt((k + 0.5) / shown.length);
    Object.assign(place, { x: width * (0.5 + radius * Math.cos(2.4 * k)), y: height * (0.5 + radius * Math.sin(2.4 * k)), vx: 0, vy: 0 });
  });
  const links = someLines.map((i) => ({ source: places[data.lines[i].ends[0]], target: places[data.lines[i].ends[1]] }));
  const simulation = d3.forceSimulation(shown).stop()
    .force("links", d3.forceLink(links).distance(0.75 * spacing))
    .force("apart", d3.forceManyBody().strength(-(spacing ** 2) / 26))
    .force("x", d3.forceX(width / 2).strength(0.09 * Math.min(3, height / width)))
    .force("y", d3.forceY((place) => (place.top + place.bottom) / 2).strength((place) => 0.09 * Math.min(3, width / (place.bottom - place.top))));
  simulation.tick(120);
  for (let step = 0; step < Math.min(240, 12 + 20000 / shown.length); step++) {
    simulation.tick();
    keepApart(shown, width);
  }
  stretch(shown, width);
  return { width, height };
}

function drawNode(i) {
  const { x, y, drawnX, drawnY } = places[i];
  nodes[i].setAttribute("transform", `translate(${x - drawnX} ${y - drawnY})`);
}

// Where a line towards a point leaves a column's box, and its direction there.
function exit(place, towards) {
  const length = Math.hypot(towards.x - place.x, towards.y - place.y) || 1;
  const [dx, dy] = [(towards.x - place.x) / length, (towards.y - place.y) / length];
  const reach = 1 + Math.min(place.width / 2 / Math.abs(dx), place.height / 2 / Math.abs(dy), length);
  return (along, aside = 0) => [place.x + dx * (reach + along) - dy * aside, place.y + dy * (reach + along) + dx * aside];
}

// A line bends if it would else pass behind another column, and so seem to end there. It stays in the frame.
function bendOf(a, b, others, least) {
  const length = Math.hypot(b.x - a.x, b.y - a.y) || 1;
  const middle = (by) => ({ x: (a.x + b.x) / 2 - (by * (b.y - a.y)) / length, y: (a.y + b.y) / 2 + (by * (b.x - a.x)) / length });
  const hits = (m) => STEPS.filter((t) => {
    const [x, y] = ["x", "y"].map((axis) => (1 - t) ** 2 * a[axis] + 2 * t * (1 - t) * m[axis] + t ** 2 * b[axis]);
    const { width, height } = svg.viewBox.baseVal;
    if (x < 8 || y < 8 || x > width - 8 || y > height - 8) return true;
    return others.some((o) => o !== a && o !== b && Math.abs(o.x - x) < o.width / 2 + 3 && Math.abs(o.y - y) < o.height / 2 + 3);
  }).length;
  if (least || !hits(middle(0))) return middle(least);
  const bends = [0, 30, -30, 60, -60, 95, -95, 140, -140].map(middle);
  return bends.map((bend) => [hits(bend), bend]).sort((p, q) => p[0] - q[0])[0][1];
}

// Draws a line without its labels, and returns points along it.
function drawLine(i, others) {
  const { ends, marks, colour, style, width, isHollow } = data.lines[i];
  const [a, b] = ends.map((end) => places[end]);
  const isSecond = data.lines.slice(0, i).some((other) => ends.every((end) => other.ends.includes(end)));
  const middle = bendOf(a, b, others, isSecond ? 40 : 0);
  const tips = [exit(a, middle), exit(b, middle)];
  const [start, end] = tips.map((tip, k) => tip(marks[k] === "tail" ? 0 : 9));
  const d = `M${start}Q${middle.x},${middle.y} ${end}`;
  const heads = tips.flatMap((tip, k) => {
    if (marks[k] === "circle") return shape("circle", { cx: tip(5)[0], cy: tip(5)[1], r: 4, fill: "#fff", stroke: colour });
    const points = [tip(0), tip(11, 3.5 + width / 2), tip(11, -3.5 - width / 2)].join(" ");
    return marks[k] === "arrow" ? shape("polygon", { points, fill: isHollow && k ? "#fff" : colour, stroke: colour }) : [];
  });
  lines[i].replaceChildren(
    shape("path", { d, class: "hit", fill: "none" }), // wide and invisible, to be easy to click
    shape("path", { d, fill: "none", stroke: colour, "stroke-width": width, "stroke-dasharray": DASHES[style] ?? "none" }),
    ...heads,
  );
  const nSteps = Math.ceil(Math.hypot(end[0] - start[0], end[1] - start[1]) / 5) + 1;
  return Array.from({ length: nSteps + 1 }, (_, step) => {
    const t = step / nSteps;
    const [x, y] = [middle.x, middle.y].map((via, k) => (1 - t) ** 2 * start[k] + 2 * t * (1 - t) * via + t ** 2 * end[k]);
    return { x, y, width: 2, height: 2, offCentre: Math.abs(2 * t - 1) };
  });
}

// Each label sits on its line, near the middle but clear of all else. Among very many lines, it just sits.
function drawLines(someLines, shown) {
  const traces = someLines.map((i) => drawLine(i, shown));
  const obstacles = [...shown];
  someLines.forEach((i, k) => data.lines[i].labels.forEach((text) => {
    const size = { width: text.length > 1 ? 8 * text.length + 8 : 14, height: 14 };
    const others = obstacles.concat(...(someLines.length > MOST_UNTANGLED ? [] : traces.filter((_, j) => j !== k)));
    const gap = (at, other) => Math.max(Math.abs(at.x - other.x) - (size.width + other.width) / 2, Math.abs(at.y - other.y) - (size.height + other.height) / 2);
    const merit = (at) => others.reduce((least, other) => Math.min(least, gap(at, other)), 10) - 4 * at.offCentre;
    const [, { x, y }] = traces[k].map((at) => [merit(at), at]).reduce((best, next) => (next[0] > best[0] ? next : best));
    obstacles.push({ x, y, ...size });
    lines[i].append(
      shape("rect", { x: x - size.width / 2, y: y - 7, ...size, rx: 7, fill: "#fff", stroke: data.lines[i].colour }),
      words(text, x, y + 4, { "text-anchor": "middle", "font-size": 12 }),
    );
  }));
}

function moveNode(i, dx, dy) {
  const place = places[i];
  const { width, height } = svg.viewBox.baseVal;
  place.x = Math.max(0, Math.min(width, place.x + dx));
  place.y = Math.max(0, Math.min(height, place.y + dy));
  drawNode(i);
  const visible = [...lines.keys()].filter((k) => !lines[k].matches(".thinned"));
  const redrawn = visible.length > MOST_UNTANGLED ? visible.filter((k) => data.lines[k].ends.includes(i)) : visible;
  drawLines(redrawn, places.filter((other) => !nodes[other.i].matches(".away")));
}

// The picture as shown, with its legend below.
function download() {
  const copy = svg.cloneNode(true);
  const { width, height } = svg.viewBox.baseVal;
  copy.querySelectorAll(".thinned, .away, .hit").forEach((element) => element.remove());
  const legend = [...document.querySelectorAll("figcaption > span"), $("shown")];
  legend.forEach((entry, k) => {
    const y = height + 20 + 18 * k;
    copy.append(shape("g", { transform: `translate(6 ${y - 11})` }, ...[...entry.querySelectorAll("svg > *")].map((part) => part.cloneNode(true))));
    copy.append(words((entry.lastElementChild ?? entry).textContent, 46, y, { "font-size": 12 }));
  });
  copy.removeAttribute("style");
  copy.setAttribute("viewBox", `0 0 ${Math.max(width, 620)} ${height + 12 + 18 * legend.length}`);
  const href = URL.createObjectURL(new Blob([new XMLSerializer().serializeToString(copy)], { type: "image/svg+xml" }));
  Object.assign(document.createElement("a"), { href, download: "graph.svg" }).click();
}
