"use strict";
// Why two columns are not linked. Every sentence comes with the page, as reasons.py packed it.
async function unpacked(text) {
  const bytes = Uint8Array.from(atob(text), (character) => character.charCodeAt(0));
  const stream = new Blob([bytes]).stream().pipeThrough(new DecompressionStream("deflate"));
  return new Uint8Array(await new Response(stream).arrayBuffer());
}

async function opened(reasons) {
  const [sentences, sentenceOf, rowsOf] = await Promise.all([reasons.sentences, reasons.sentenceOf, reasons.rowsOf].map(unpacked));
  return { sentences: JSON.parse(new TextDecoder().decode(sentences)), sentenceOf, rowsOf };
}

const numberAt = (bytes, i) => [3, 2, 1, 0].reduce((sum, k) => 256 * sum + bytes[(k * bytes.length) / 4 + i], 0);

async function reasonIn(reasons, ends) {
  const { sentences, sentenceOf, rowsOf } = await (reasons.opened ??= opened(reasons));
  const [x, y] = ends.map((end) => reasons.numbers[end]).sort((a, b) => a - b);
  const pair = (y * (y - 1)) / 2 + x;
  return sentences[numberAt(sentenceOf, pair)].join(reasons.rows[numberAt(rowsOf, pair)]);
}

async function whyApart(...pair) {
  const ends = pair.map((node) => node.number).sort((a, b) => a - b);
  if (!data.searches.length) return data.apart[ends] ?? data.otherwise;
  const accounts = data.searches.map(async ([label, reasons]) => label + (reasons ? await reasonIn(reasons, ends) : data.otherwise));
  return (await Promise.all(accounts)).join("\n");
}
