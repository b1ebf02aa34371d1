"use strict";
// Pictures and tables leave the page as they are shown.
const FORMULA = /^'*[=+\-@\t\r]/; // how a cell starts that a spreadsheet would run
const NUMBER = /^[+-]?[\d.,]+(e[+-]?\d+)?%?$/;

function offer(name, type, content) {
  const href = URL.createObjectURL(new Blob([content], { type }));
  make("a", { href, download: name.toLowerCase().replace(/\W+/g, "-").replace(/-(csv|svg)$/, ".$1") }).click();
}

// Below the picture stands each entry of its legend: a sample of a line, if it has one, and its words.
function savePicture(name, picture, box, legend) {
  const width = Math.max(box.width, 560);
  const wrapped = new RegExp(`\\S.{0,${Math.floor((width - 50) / 8)}}(?=\\s|$)|\\S+`, "g");
  let y = box.y + box.height + 8;
  for (const entry of legend) {
    const sample = [...entry.querySelectorAll("svg > *")].map((part) => part.cloneNode(true));
    picture.append(shape("g", { transform: `translate(${box.x + 6} ${y + 5})` }, ...sample));
    for (const words of (entry.lastElementChild ?? entry).textContent.match(wrapped) ?? []) {
      y += 18;
      picture.append(shape("text", { x: box.x + (sample.length ? 46 : 6), y, "font-size": 13 }, words));
    }
  }
  const frame = { x: box.x - 4, y: box.y - 4, width: width + 8, height: y + 14 - box.y };
  const whole = shape("svg", { viewBox: Object.values(frame).join(" "), width: frame.width, "font-family": "Helvetica, Arial, sans-serif" });
  whole.append(shape("rect", { ...frame, fill: "#fff" }), ...picture.children);
  offer(`${name}.svg`, "image/svg+xml", new XMLSerializer().serializeToString(whole));
}

function saveGraph() {
  const copy = svg.cloneNode(true);
  copy.querySelectorAll(".unseen, .hit").forEach((element) => element.remove());
  savePicture("graph", copy, sheet.getBBox(), [...$("legend").children]);
}

function saveFigure(figure) {
  const plot = figure.querySelector("svg");
  savePicture(plot.ariaLabel, plot.cloneNode(true), plot.viewBox.baseVal, figure.querySelectorAll("figcaption"));
}

const isNumber = (cell) => "number" in cell.dataset && NUMBER.test(cell.textContent);

function textOf(cell) {
  const text = cell.textContent.trim().replace(/\s+/g, " ");
  return FORMULA.test(text) && !isNumber(cell) ? `'${text}` : text;
}

function delimited(rows, separator) {
  const quoted = (text) => (text.includes(separator) || text.includes('"') ? `"${text.replaceAll('"', '""')}"` : text);
  return rows.map((row) => [...row.cells].map(textOf).map(quoted).join(separator) + "\r\n").join("");
}

// Marked as text for Excel and LibreOffice, which would else take a name such as SEPT2 for a date.
function forSpreadsheet(cell) {
  const copy = make("td", {}, textOf(cell));
  if (isNumber(cell)) return copy;
  copy.setAttribute("style", 'mso-number-format:"\\@"');
  copy.setAttribute("sdnum", "1033;0;@");
  return copy;
}

// A selection of more than one cell of a table is copied as whole rows.
document.addEventListener("copy", (event) => {
  const range = getSelection().rangeCount ? getSelection().getRangeAt(0) : null;
  const within = range?.commonAncestorContainer;
  if (!within?.matches?.("table, thead, tbody, tr")) return;
  const rows = [...within.closest("table").rows].filter((row) => getSelection().containsNode(row, true));
  const copies = rows.map((row) => make("tr", {}, ...[...row.cells].map(forSpreadsheet)));
  event.clipboardData.setData("text/plain", delimited(rows, "\t"));
  event.clipboardData.setData("text/html", make("table", {}, ...copies).outerHTML);
  event.preventDefault();
});

for (const section of document.querySelectorAll(".table")) {
  const table = section.querySelector("table");
  const name = `${section.querySelector("h2").textContent}.csv`;
  section.querySelector(".save").onclick = () => offer(name, "text/csv", `\ufeff${delimited([...table.rows], ",")}`);
  section.querySelector(".copy").onclick = () => {
    getSelection().selectAllChildren(table);
    document.execCommand("copy");
  };
}
document.querySelectorAll(".figure").forEach((figure) => (figure.querySelector(".save").onclick = () => saveFigure(figure)));
$("download").onclick = saveGraph;
