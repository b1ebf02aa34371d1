"use strict";
// Names and labels only ever reach the page as text.
const invitation = [...$("panel").children];
const COLOURS = ["#46327e", "#365c8d", "#277f8e", "#1fa187", "#4ac16d", "#a0da39", "#d8e219", "#fde725"];
const sliders = [$("probability"), $("strength")];
let centre = null; // the column whose neighbours alone are shown
let asked = null; // an edge that is shown whatever the sliders say

function make(tag, properties, ...children) {
  const element = Object.assign(document.createElement(tag), properties);
  element.append(...children);
  return element;
}

// Zooming sets the drawing's width, so that scrolling moves it by touch and keyboard alike.
let scale = 1;

function zoom(wanted) {
  const [x, y] = [
    (canvas.scrollLeft + canvas.clientWidth / 2) / canvas.scrollWidth,
    (canvas.scrollTop + canvas.clientHeight / 2) / canvas.scrollHeight,
  ];
  scale = Math.min(5, Math.max(0.02, wanted));
  svg.style.width = `${svg.viewBox.baseVal.width * scale}px`;
  canvas.scrollTo(x * canvas.scrollWidth - canvas.clientWidth / 2, y * canvas.scrollHeight - canvas.clientHeight / 2);
}

function passesSliders(line) {
  return line.isEssential || sliders.every((slider) => line[slider.id] === null || line[slider.id] >= slider.valueAsNumber);
}

function status(nKept) {
  const nHidden = lines.length - nKept + data.nUndrawn;
  if (centre !== null) return `${nKept} of ${lines.length} lines shown: those of ${data.nodes[centre]}.`;
  if (!nHidden) return "Everything is shown.";
  const total = data.noun === "link" ? lines.length : data.nUndrawn + data.lines.filter((line) => !line.isEssential).length;
  return `${total - nHidden} of ${total} ${data.noun}s shown; ${nHidden} weaker ${nHidden > 1 ? "ones are" : "one is"} hidden.`;
}

// The graph gets what is left of the first screen, unless an estimate comes before it.
function fitCanvas() {
  const top = canvas.getBoundingClientRect().top + scrollY;
  const left = innerHeight - top - document.querySelector("figcaption").offsetHeight - 12;
  const height = document.querySelector(".forest") ? 0.6 * innerHeight : Math.max(left, data.places ? 300 : 420);
  canvas.style.setProperty("--height", `${Math.floor(height)}px`);
}

function arrange() {
  sliders.forEach((slider) => (slider.previousElementSibling.value = slider.valueAsNumber.toFixed(2)));
  const isWanted = (line) => (centre === null ? passesSliders(line) : line.ends.includes(centre));
  const kept = [...lines.keys()].filter((i) => i === asked || isWanted(data.lines[i]));
  const near = centre === null ? [...nodes.keys()] : [...new Set([centre, ...kept.flatMap((i) => data.lines[i].ends)])];
  lines.forEach((line, i) => line.classList.toggle("thinned", !kept.includes(i)));
  nodes.forEach((node, i) => node.classList.toggle("away", !near.includes(i)));
  $("shown").textContent = status(kept.length);
  fitCanvas();
  zoom(layOut(near, kept));
}

// A dense graph opens with as many of its strongest edges as can be told apart.
function startWithStrongest() {
  const optional = data.lines.filter((line) => !line.isEssential);
  const strengths = optional.map((line) => line.strength ?? Infinity).sort((a, b) => b - a);
  const perNode = canvas.offsetWidth < 500 ? 1 : 1.5;
  const most = data.places ? 10 : Math.round(Math.max(nodes.length * perNode, Math.min(25, canvas.offsetWidth / 25)));
  if (strengths.length > most + 3 && strengths[most] < 1) $("strength").value = Math.ceil(strengths[most] * 1000) / 1000;
}

function bringIntoView(element) {
  canvas.scrollIntoView({ block: "nearest" });
  const [inner, outer] = [element.getBoundingClientRect(), canvas.getBoundingClientRect()];
  canvas.scrollBy(
    inner.x + inner.width / 2 - outer.x - outer.width / 2,
    inner.y + inner.height / 2 - outer.y - outer.height / 2,
  );
}

function highlight(someNodes, someLines, chosen) {
  nodes.forEach((node, i) => node.classList.toggle("dim", someNodes !== null && !someNodes.includes(i)));
  lines.forEach((line, i) => line.classList.toggle("dim", someNodes !== null && !someLines.includes(i)));
  [...nodes, ...lines].forEach((element) => element.classList.toggle("chosen", element === chosen));
}

function say(title, ...content) {
  $("panel").replaceChildren(make("h2", {}, title), ...content);
}

function linesAt(node) {
  return data.lines.flatMap((line, i) => (line.ends.includes(node) ? [i] : []));
}

function showNode(node) {
  const incident = linesAt(node).sort((a, b) => data.lines[b].strength - data.lines[a].strength);
  [centre, asked] = [node, null];
  arrange();
  highlight([node, ...incident.flatMap((i) => data.lines[i].ends)], incident, nodes[node]);
  const buttons = incident.map((i) => make("button", { onclick: () => (showLine(i), $("panel").focus()) }, data.lines[i].title));
  say(data.nodes[node], make("p", {}, `${incident.length} ${incident.length === 1 ? "edge" : "edges"}.`), ...buttons, make("button", { onclick: clear }, "Back to the whole graph"));
  $("first").selectedIndex = node;
}

function showLine(i) {
  const line = data.lines[i];
  if (lines[i].matches(".thinned")) {
    [centre, asked] = [null, i];
    arrange();
  }
  highlight(line.ends, [i], lines[i]);
  say(line.title, make("p", {}, line.text), ...(line.chart ? chart(line) : []));
}

function chart({ chart: { rows, columns, counts }, ends }) {
  const colour = (j) => COLOURS[Math.round((j * (COLOURS.length - 1)) / Math.max(1, columns.length - 1))];
  const bars = rows.flatMap((row, i) => {
    const total = counts[i].reduce((a, b) => a + b, 0);
    const words = counts[i].map((n, j) => `${columns[j]}: ${Math.round((100 * n) / Math.max(1, total))}%`);
    const parts = counts[i].map((n, j) => make("span", { title: words[j], style: `flex:${n};background:${colour(j)}` }));
    const bar = make("div", { className: "bar", role: "img", ariaLabel: words.join(", ") }, ...parts);
    return [make("span", {}, row), bar, make("span", {}, total.toLocaleString("en"))];
  });
  const legend = columns.map((label, j) => make("span", {}, make("i", { style: `background:${colour(j)}` }), label));
  const [x, y] = ends.map((end) => data.nodes[end]);
  return [
    make("p", { className: "note" }, `Shares of ${y} for each level of ${x}, with the number of rows. Not adjusted for other columns.`),
    make("div", { className: "chart" }, ...bars),
    make("div", { className: "legend" }, ...legend),
  ];
}

function showPair(a, b) {
  const line = linesAt(a).find((i) => data.lines[i].ends.includes(b));
  if (a === b) return say(data.nodes[a], make("p", {}, "Choose two different columns."));
  if (line !== undefined) return showLine(line);
  clear();
  highlight([a, b], [], null);
  const reason = data.reasons[data.apart[`${Math.min(a, b)},${Math.max(a, b)}`]] ?? data.otherwise;
  say(`${data.nodes[a]} and ${data.nodes[b]}`, make("p", {}, reason));
}

function find() {
  const wanted = $("find").value.trim().toLowerCase();
  const names = data.nodes.map((name) => name.toLowerCase());
  const found = names.includes(wanted) ? [names.indexOf(wanted)] : names.flatMap((name, i) => (name.includes(wanted) ? [i] : []));
  if (!wanted) return clear();
  if (found.length === 1) {
    showNode(found[0]);
    return bringIntoView(nodes[found[0]]);
  }
  clear();
  highlight(found, [], null);
  const buttons = found.map((i) => make("button", { onclick: () => (showNode(i), bringIntoView(nodes[i])) }, data.nodes[i]));
  say(`${found.length} columns match`, ...buttons);
}

function clear() {
  if (centre !== null || asked !== null) {
    centre = asked = null;
    arrange();
  }
  highlight(null, [], null);
  $("panel").replaceChildren(...invitation);
}

function sortBy(heading) {
  const table = heading.closest("table");
  const sign = heading.ariaSort === "ascending" ? -1 : 1;
  const cell = (row) => row.cells[heading.cellIndex];
  const text = (row) => cell(row).dataset.key ?? cell(row).textContent;
  const order = (a, b) => ("number" in cell(a).dataset ? cell(a).dataset.number - cell(b).dataset.number : text(a).localeCompare(text(b)));
  table.tBodies[0].append(...[...table.tBodies[0].rows].sort((a, b) => sign * order(a, b)));
  table.querySelectorAll("th").forEach((other) => (other.ariaSort = null));
  heading.ariaSort = sign > 0 ? "ascending" : "descending";
}

function asButton(element, label, action) {
  Object.entries({ tabindex: 0, role: "button", "aria-label": label }).forEach((pair) => element.setAttribute(...pair));
  element.onclick = action;
  element.onkeydown = (event) => {
    if (event.key !== "Enter" && event.key !== " ") return;
    event.preventDefault();
    action();
  };
}

nodes.forEach((node, i) => {
  let moved = 0; // a drag is no click
  asButton(node, data.nodes[i], () => (moved > 4 ? (moved = 0) : showNode(i)));
  node.onpointerdown = (event) => {
    let last = event;
    moved = 0;
    node.setPointerCapture(event.pointerId);
    node.onpointermove = (next) => {
      next.stopPropagation();
      moved += Math.hypot(next.x - last.x, next.y - last.y);
      moveNode(i, (next.x - last.x) / scale, (next.y - last.y) / scale);
      last = next;
    };
  };
  node.onlostpointercapture = () => (node.onpointermove = null);
});
lines.forEach((line, i) => asButton(line, data.lines[i].title, () => showLine(i)));
document.querySelectorAll(".sortable th").forEach((heading) => {
  heading.replaceChildren(make("button", { onclick: () => sortBy(heading) }, heading.textContent));
});
document.querySelectorAll("tr[data-line] summary").forEach((summary) => {
  summary.onclick = () => showLine(Number(summary.closest("tr").dataset.line));
});
for (const slider of sliders) {
  slider.parentNode.hidden = data.lines.every((line) => line.isEssential || line[slider.id] === null);
  slider.oninput = () => (clear(), arrange());
}
$("find").oninput = find;
$("zoom-in").onclick = () => zoom(scale * 1.4);
$("zoom-out").onclick = () => zoom(scale / 1.4);
$("reset").onclick = () => {
  $("find").value = "";
  $("probability").value = $("strength").value = 0;
  clear();
  arrange();
};
$("download").onclick = download;
$("ask").onsubmit = (event) => {
  event.preventDefault();
  showPair($("first").selectedIndex, $("second").selectedIndex);
};
canvas.addEventListener("wheel", (event) => {
  if (!event.ctrlKey) return; // also how a touchpad's pinch arrives
  event.preventDefault();
  zoom(scale * Math.exp(-event.deltaY / 300));
});
canvas.onpointermove = (event) => {
  if (event.pointerType === "mouse" && event.buttons === 1) canvas.scrollBy(-event.movementX, -event.movementY);
};
document.onkeydown = (event) => {
  if (event.key === "Escape") clear();
};
$("second").selectedIndex = Math.min(1, nodes.length - 1);
startWithStrongest();
arrange();
