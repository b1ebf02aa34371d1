"use strict";
// The panel beside the graph, and the tables. Names and labels only ever reach the page as text.
const invitation = [...$("panel").children];
const COLOURS = ["#46327e", "#365c8d", "#277f8e", "#1fa187", "#4ac16d", "#a0da39", "#d8e219", "#fde725"];
const MOST_LISTED = 50; // columns that match a search

function make(tag, properties, ...children) {
  const element = Object.assign(document.createElement(tag), properties);
  element.append(...children);
  return element;
}

// The columns and lines that stand out, or null for all.
function highlight(lit, chosen = null) {
  for (const item of [...drawnNodes, ...drawnLines]) {
    mark(item, "dim", lit !== null && !lit.includes(item));
    mark(item, "chosen", item === chosen);
  }
}

function say(title, ...content) {
  $("panel").replaceChildren(make("h2", {}, title), ...content);
}

// A choice replaces the button that was pressed, so the panel takes the focus.
function choices(items, textOfItem, show) {
  const choose = (item) => (show(item), $("panel").focus({ preventScroll: true }));
  return make("div", { className: "choices" }, ...items.map((item) => make("button", { onclick: () => choose(item) }, textOfItem(item))));
}

function showNode(node) {
  const count = `${node.lines.length} ${node.lines.length === 1 ? "edge" : "edges"}.${node.element ? "" : " It is not drawn."}`;
  const strongestFirst = node.lines.toSorted((a, b) => b.strength - a.strength);
  centreOn(node.element ? node : null);
  highlight(null, node);
  say(node.name, make("p", {}, count), choices(strongestFirst, (line) => line.title, showLine), make("button", { onclick: clear }, "Back to the whole graph"));
  $("first").selectedIndex = node.number;
  if (node.element) bringIntoView(node.element);
}

function showLine(line) {
  if (!line.element || line.element.matches(".unseen")) centreOn(null, line);
  highlight([line, ...line.ends], line);
  say(line.title, make("p", { className: "reason" }, line.text), ...(line.chart ? chart(line) : []));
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
  const [x, y] = ends.map((end) => end.name);
  return [
    make("p", { className: "note" }, `Shares of ${y} for each level of ${x}, with the number of rows. Not adjusted for other columns.`),
    make("div", { className: "chart" }, ...bars),
    make("div", { className: "legend" }, ...legend),
  ];
}

function showPair(a, b) {
  if (a === b) return say(a.name, make("p", {}, "Choose two different columns."));
  const line = a.lines.find((each) => each.ends.includes(b));
  if (line) return showLine(line);
  centreOn(null);
  highlight([a, b]);
  const reason = make("p", { className: "reason" });
  say(`${a.name} and ${b.name}`, reason);
  whyApart(a, b).then((text) => reason.append(text));
}

function find() {
  const wanted = $("find").value.trim().toLowerCase();
  const found = nodes.filter((node) => node.name.toLowerCase().includes(wanted));
  const exact = found.find((node) => node.name.toLowerCase() === wanted);
  if (!wanted) return clear();
  if (exact || found.length === 1) return showNode(exact ?? found[0]);
  centreOn(null);
  highlight(found);
  say(`${found.length} columns match`, choices(found.slice(0, MOST_LISTED), (node) => node.name, showNode));
}

function clear() {
  centreOn(null);
  highlight(null);
  $("panel").replaceChildren(...invitation);
}

function sortBy(heading) {
  const table = heading.closest("table");
  const sign = heading.ariaSort === "ascending" ? -1 : 1;
  const cell = (row) => row.cells[heading.cellIndex];
  const text = (row) => cell(row).textContent;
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
    action(event);
  };
}

for (const node of drawnNodes) {
  asButton(node.element, node.name, (event) => (event.type === "click" && node.wasDragged) || showNode(node));
}
for (const line of drawnLines) {
  asButton(line.element, line.title, () => showLine(line));
  line.labels.forEach((label) => (label.element.onclick = line.element.onclick));
}
for (const heading of document.querySelectorAll("th")) {
  heading.replaceChildren(make("button", { onclick: () => sortBy(heading) }, heading.textContent));
}
for (const row of document.querySelectorAll("tr[data-line]")) {
  const onclick = () => (showLine(lines[row.dataset.line]), $("explorer").scrollIntoView(), $("panel").focus({ preventScroll: true }));
  row.cells[0].replaceChildren(make("button", { onclick }, row.cells[0].textContent));
}
$("find").oninput = find;
$("reset").onclick = () => {
  $("find").value = "";
  clear();
  showAll();
  fit();
};
$("ask").onsubmit = (event) => {
  event.preventDefault();
  showPair(nodes[$("first").selectedIndex], nodes[$("second").selectedIndex]);
};
document.onkeydown = (event) => {
  if (event.key === "Escape") clear();
};
$("second").selectedIndex = Math.min(1, nodes.length - 1);
