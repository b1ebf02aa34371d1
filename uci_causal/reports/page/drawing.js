"use strict";
// Graphviz has drawn the graph. This fits it to the window, and redraws the lines of a column that is dragged.
const $ = (id) => document.getElementById(id);
const data = JSON.parse($("data").textContent);
const canvas = $("canvas");
const svg = canvas.querySelector("svg");
const sheet = svg.querySelector(".graph");
const DASHES = { dashed: "5,2", dotted: "2,4" }; // as the lines came
const LEAST_SCALE = 0.68; // names are then 11 pixels high; a larger graph scrolls
const BENDS = [0, 30, -30, 60, -60, 95, -95, 140, -140];
const STEPS = Array.from({ length: 24 }, (_, k) => (k + 1) / 25); // along a line
document.body.classList.add("scripted");
sheet.removeAttribute("transform");
sheet.querySelectorAll(":scope > polygon, #paper").forEach((paper) => paper.remove());

function shape(tag, attributes, ...children) {
  const element = document.createElementNS(svg.namespaceURI, tag);
  Object.entries(attributes).forEach((pair) => element.setAttribute(...pair));
  element.append(...children);
  return element;
}

// Where Graphviz put an element, and where it is.
function placed(element) {
  const { x, y, width, height } = element.getBBox();
  const drawn = { x: x + width / 2, y: y + height / 2 };
  return { element, width, height, drawn, ...drawn };
}

function put(item, { x, y }) {
  Object.assign(item, { x, y });
  item.element.setAttribute("transform", `translate(${x - item.drawn.x} ${y - item.drawn.y})`);
}

// Only some columns and lines have an element: not the unlinked columns, nor all of a very large graph.
const nodes = data.nodes.map((name, number) => ({ name, number, lines: [] }));
const drawnNodes = data.drawnNodes.map((number, i) => Object.assign(nodes[number], placed($(`node-${i}`))));
const lines = data.lines.map((line, i) => ({ ...line, ends: line.ends.map((end) => nodes[end]), element: $(`line-${i}`), labels: [] }));
const drawnLines = lines.filter((line) => line.element);
lines.forEach((line) => line.ends.forEach((end) => end.lines.push(line)));
sheet.querySelectorAll("[id^=label-]").forEach((label) => lines[label.id.split("-")[1]].labels.push(placed(label)));
sheet.append(...drawnNodes.map((node) => node.element)); // above the labels, so that one can always be picked up

const hitArea = (d) => shape("path", { d, class: "hit", fill: "none" }); // wide and invisible, to be easy to click
drawnLines.forEach(({ element }) => element.prepend(hitArea(element.querySelector("path").getAttribute("d"))));

function mark(item, name, isOn) {
  [item, ...(item.labels ?? [])].forEach(({ element }) => element.classList.toggle(name, isOn));
}

// Zooming sets the drawing's width, so that scrolling moves it by touch and keyboard alike.
let scale = 1;

function zoom(wanted) {
  const x = (canvas.scrollLeft + canvas.clientWidth / 2) / canvas.scrollWidth;
  const y = (canvas.scrollTop + canvas.clientHeight / 2) / canvas.scrollHeight;
  scale = Math.min(5, Math.max(0.05, wanted));
  svg.style.width = `${svg.viewBox.baseVal.width * scale}px`;
  canvas.scrollTo(x * canvas.scrollWidth - canvas.clientWidth / 2, y * canvas.scrollHeight - canvas.clientHeight / 2);
}

// The graph gets what is left of the first screen, but no less than half of it. The rest is room for dragging.
function fit() {
  const left = innerHeight - (canvas.getBoundingClientRect().top + scrollY) - 36;
  canvas.style.setProperty("--height", `${Math.floor(left > 0.45 * innerHeight ? left : 0.7 * innerHeight)}px`);
  const room = { width: canvas.offsetWidth - 4, height: canvas.offsetHeight - 4 };
  const box = sheet.getBBox();
  const fitting = Math.min(1, room.width / (box.width + 8), room.height / (box.height + 8));
  const wanted = Math.max(LEAST_SCALE, fitting);
  const scrollbar = wanted > fitting ? 16 : 0;
  const [width, height] = ["width", "height"].map((side) => Math.max(box[side] + 8, (room[side] - scrollbar) / wanted));
  svg.setAttribute("viewBox", [box.x + (box.width - width) / 2, box.y + (box.height - height) / 2, width, height].join(" "));
  zoom(wanted);
}

function bringIntoView(element) {
  canvas.scrollIntoView({ block: "nearest" });
  element.scrollIntoView({ block: "nearest", inline: "center" });
}

function onCurve([start, via, end], t) {
  const [x, y] = ["x", "y"].map((axis) => (1 - t) ** 2 * start[axis] + 2 * t * (1 - t) * via[axis] + t ** 2 * end[axis]);
  return { x, y };
}

// Points beside a line that leaves a column's box towards a point.
function leaving(node, towards) {
  const length = Math.hypot(towards.x - node.x, towards.y - node.y) || 1;
  const [dx, dy] = [(towards.x - node.x) / length, (towards.y - node.y) / length];
  const reach = Math.min(node.width / 2 / Math.abs(dx), node.height / 2 / Math.abs(dy), length);
  return (along, aside = 0) => ({ x: node.x + dx * (reach + along) - dy * aside, y: node.y + dy * (reach + along) + dx * aside });
}

// A line bends if it would else pass behind another column, and so seem to end there, or lie on its twin.
function bendOf(line) {
  const [a, b] = line.ends;
  const length = Math.hypot(b.x - a.x, b.y - a.y) || 1;
  const via = (by) => ({ x: (a.x + b.x) / 2 - (by * (b.y - a.y)) / length, y: (a.y + b.y) / 2 + (by * (b.x - a.x)) / length });
  const covers = (node, { x, y }) => Math.abs(node.x - x) < node.width / 2 + 3 && Math.abs(node.y - y) < node.height / 2 + 3;
  const others = drawnNodes.filter((node) => node !== a && node !== b);
  const nHidden = (bend) => STEPS.map((t) => onCurve([a, bend, b], t)).filter((at) => others.some((node) => covers(node, at))).length;
  const isTwin = a.lines.find((other) => other.ends.includes(b)) !== line;
  const bends = BENDS.slice(isTwin ? 1 : 0).map(via);
  return bends.find((bend) => !nHidden(bend)) ?? bends[0];
}

function redraw(line) {
  const { marks, colour, width } = line;
  const via = bendOf(line);
  const tips = line.ends.map((end) => leaving(end, via));
  const [start, end] = tips.map((tip, k) => tip(marks[k] === "tail" ? 0 : 10));
  const pair = ({ x, y }) => `${x},${y}`;
  const d = `M${pair(start)}Q${pair(via)} ${pair(end)}`;
  const look = { stroke: colour, "stroke-width": width };
  const heads = tips.flatMap((tip, k) => {
    if (marks[k] === "circle") return shape("circle", { cx: tip(6).x, cy: tip(6).y, r: 4, fill: "#fff", ...look });
    const points = [tip(1 + width), tip(11 + width, 3.5), tip(11 + width, -3.5)].map(pair).join(" ");
    return marks[k] === "arrow" ? shape("polygon", { points, fill: line.isHollow && k ? "#fff" : colour, ...look }) : [];
  });
  const path = shape("path", { d, fill: "none", "stroke-dasharray": DASHES[line.style] ?? "none", ...look });
  line.element.replaceChildren(hitArea(d), path, ...heads);
  line.labels.forEach((label, k) => put(label, onCurve([start, via, end], (k + 1) / (line.labels.length + 1))));
}

function move(node, dx, dy) {
  const { x, y, width, height } = svg.viewBox.baseVal;
  const within = (value, low, span, size) => Math.max(low + size / 2, Math.min(low + span - size / 2, value));
  put(node, { x: within(node.x + dx, x, width, node.width), y: within(node.y + dy, y, height, node.height) });
  node.lines.filter((line) => line.element).forEach(redraw);
}

for (const node of drawnNodes) {
  node.element.onpointerdown = (event) => {
    let last = event;
    node.wasDragged = false;
    node.element.setPointerCapture(event.pointerId);
    node.element.onpointermove = (next) => {
      next.stopPropagation();
      node.wasDragged ||= Math.hypot(next.x - event.x, next.y - event.y) > 4;
      if (!node.wasDragged) return;
      move(node, (next.x - last.x) / scale, (next.y - last.y) / scale);
      last = next;
    };
  };
  node.element.onlostpointercapture = () => (node.element.onpointermove = null);
}
canvas.onpointermove = (event) => {
  if (event.pointerType === "mouse" && event.buttons === 1) canvas.scrollBy(-event.movementX, -event.movementY);
};
canvas.addEventListener("wheel", (event) => {
  if (!event.ctrlKey) return; // also how a touchpad's pinch arrives
  event.preventDefault();
  zoom(scale * Math.exp(-event.deltaY / 300));
});
$("zoom-in").onclick = () => zoom(scale * 1.4);
$("zoom-out").onclick = () => zoom(scale / 1.4);
onresize = fit;
