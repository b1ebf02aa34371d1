"use strict";
// Which lines are shown. Nothing moves when that changes. Each step of a slider hides or shows a line.
const sliders = [$("probability"), $("strength")];
const noLimits = () => ({ probability: -1, strength: -1 });
const whole = { centre: null, limits: { ...noLimits(), strength: data.hiddenStrength ?? -1 } };
let view = whole; // or a neighbourhood, which has limits of its own
let asked = null; // a line that is shown whatever the sliders say

const isInView = (line) => !view.centre || line.ends.includes(view.centre);
const isKept = (line) => line.isEssential || (line.isStrongestOfColumn && !view.centre && $("backbone").checked);
const passes = (line, { id }) => line[id] === null || line[id] > view.limits[id];

// The limits at which a slider makes a difference.
function stepsOf(slider) {
  const other = sliders.find((each) => each !== slider);
  const open = drawnLines.filter((line) => isInView(line) && !isKept(line) && passes(line, other));
  const values = open.map((line) => line[slider.id]).filter((value) => value !== null);
  return [-1, ...new Set(values.sort((a, b) => a - b))];
}

function status(shown) {
  if (view.centre) return `${shown.length} of the ${view.centre.lines.length} lines of ${view.centre.name} shown.`;
  const counts = Object.entries(data.totals).flatMap(([noun, total]) => {
    const n = shown.filter((line) => line.noun === noun).length;
    return n < total ? `${n.toLocaleString("en")} of ${total.toLocaleString("en")} ${noun}s` : [];
  });
  return counts.length ? `${counts.join(" and ")} shown.` : "Every link is shown.";
}

function filter() {
  const isWanted = (line) => isInView(line) && (isKept(line) || sliders.every((slider) => passes(line, slider)));
  const shown = drawnLines.filter((line) => line === asked || isWanted(line));
  const near = new Set([view.centre, ...shown.flatMap((line) => line.ends)]);
  drawnLines.forEach((line) => mark(line, "unseen", !shown.includes(line)));
  drawnNodes.forEach((node) => mark(node, "unseen", view !== whole && !near.has(node)));
  for (const slider of sliders) {
    const steps = stepsOf(slider);
    slider.max = steps.length - 1;
    slider.value = steps.findLastIndex((step) => step <= view.limits[slider.id]);
    slider.ariaValueText = slider.previousElementSibling.textContent = Math.max(0, steps[slider.value]).toFixed(2);
  }
  $("backbone").disabled = view !== whole;
  $("shown").textContent = status(shown);
}

// With a column, its neighbourhood; with null, the whole graph.
function centreOn(centre, line = null) {
  view = centre ? { centre, limits: noLimits() } : whole;
  asked = line;
  filter();
}

function showAll() {
  whole.limits = noLimits();
  centreOn(null);
}

for (const slider of sliders) {
  slider.parentNode.hidden = drawnLines.every((line) => line.isEssential || line[slider.id] === null);
  slider.oninput = () => {
    view.limits[slider.id] = stepsOf(slider)[slider.value];
    asked = null;
    filter();
  };
}
$("backbone").checked = data.hiddenStrength !== null;
$("backbone").parentNode.hidden = !$("backbone").checked;
$("backbone").onchange = filter;
filter();
fit();
