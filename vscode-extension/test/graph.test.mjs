// The proof graph's logic: folds, differences, numbering, layout and the camera. It needs no browser.

import assert from "node:assert/strict";
import * as path from "node:path";
import { test } from "node:test";
import { build } from "esbuild";

const modules = ["camera", "folds", "layout", "looks", "supports"];
const { outputFiles } = await build({
  stdin: {
    contents: modules.map((name) => `export * from "./${name}";`).join("\n"),
    resolveDir: path.join(import.meta.dirname, "../webview"),
  },
  bundle: true,
  format: "esm",
  write: false,
});
const graph = await import(`data:text/javascript,${encodeURIComponent(outputFiles[0].text)}`);
const { boxOf, difference, Folds, inKnownOrder, layOut, looks, revealing } = graph;

const VIEW = { width: 700, height: 500 };

/** A proof from its steps, such as { a: "b c" }. `more` has further keys for some of its nodes. */
function proof(steps, open = [Object.keys(steps)[0]], more = {}) {
  const texts = new Set([Object.keys(steps)[0]]);
  texts.forEach((text) => steps[text]?.split(" ").forEach((child) => texts.add(child)));
  const at = (text) => [...texts].indexOf(text);
  const nodes = [...texts].map((text) => ({
    text,
    kind: steps[text] ? "derived" : "input",
    children: steps[text]?.split(" ").map(at) ?? [],
    open: open.includes(text),
    hidden: more[text]?.hidden ?? false,
    run: more[text]?.run ? { steps: more[text].run[0], from: at(more[text].run[1]) } : null,
  }));
  return { root: 0, nodes, support: [...texts].filter((text) => !steps[text]), at };
}

/** w20 down to w0, as one run below the root. `changes` replaces some steps. */
function chain(changes = {}) {
  const [steps, more] = [{}, {}];
  for (let n = 20; n > 0; n--) {
    steps[`w${n}`] = `w${n - 1} s${n}`;
    more[`w${n}`] = n < 20 && n > 1 ? { run: [n, "w0"] } : {};
  }
  return proof({ ...steps, w0: "spill", ...changes }, ["w20"], more);
}

const shown = (folds, { nodes }) => [...folds.shown()].map((index) => nodes[index].text).sort();

function stepped(from, to, folds = new Folds(from)) {
  const change = difference(from, to);
  folds.moveTo(to, change);
  const all = [...looks(to, folds, new Set(), change).values()];
  const marked = (name) => all.filter((l) => l.classes.includes(name)).map((l) => l.node.text);
  return { folds, change, changed: marked("changed"), holding: marked("holds-changes") };
}

const DEEP = { goal: "a b", a: "a1", a1: "x", b: "b1", b1: "b2 y" };
const FIRST = proof({ ...DEEP, b2: "old" });
const SECOND = proof({ ...DEEP, b2: "b3", b3: "new" });

test("starts with the server's folds, and both ends of a run", () => {
  assert.deepEqual(shown(new Folds(FIRST), FIRST), ["a", "b", "goal"]);
  assert.deepEqual(shown(new Folds(chain()), chain()), ["s20", "w0", "w19", "w20"]);
});

test("a run opens a few steps at a time, and closes again", () => {
  const [long, folds] = [chain(), new Folds(chain())];
  folds.toggle(long.at("w19"));
  assert.deepEqual(folds.below(long.at("w14")), [long.at("w0")]);
  assert.ok(shown(folds, long).includes("s15"));
  folds.toggle(long.at("w19"));
  assert.deepEqual(shown(folds, long), ["s20", "w0", "w19", "w20"]);
});

test("a step opens and marks the difference, and nothing else", () => {
  const { folds, change, changed } = stepped(FIRST, SECOND);
  assert.deepEqual([change.gained, change.lost], [["new"], ["old"]]);
  assert.deepEqual(changed, ["b2", "b3", "new"]);
  assert.deepEqual(shown(folds, SECOND), ["a", "b", "b1", "b2", "b3", "goal", "new", "y"]);
});

test("where a support only loses facts, the step that differs is marked", () => {
  assert.deepEqual(stepped(proof({ ...DEEP, b2: "x z" }), proof({ ...DEEP, b2: "x" })).changed, [
    "b2",
  ]);
});

test("a run stays folded above a difference, and opens as far as one inside it", () => {
  const other = chain({ w0: "leak" });
  assert.deepEqual(shown(stepped(chain(), other).folds, other), [
    "leak",
    "s20",
    "w0",
    "w19",
    "w20",
  ]);
  assert.deepEqual(stepped(chain(), chain({ w15: "w14 t" })).changed, ["w15", "t"]);
});

test("what the user opened stays open, and what only a difference opened closes", () => {
  const { folds } = stepped(FIRST, SECOND);
  const third = proof({ ...DEEP, goal: "a b z", b2: "b3", b3: "new" });
  folds.toggle(SECOND.at("a"));
  stepped(SECOND, third, folds);
  assert.deepEqual(shown(folds, third), ["a", "a1", "b", "goal", "z"]);
});

test("a fold that the user closed stays closed, and says that it holds the difference", () => {
  const { folds } = stepped(FIRST, SECOND);
  folds.toggle(SECOND.at("b1"));
  assert.deepEqual(stepped(SECOND, FIRST, folds).holding, ["b1"]);
  assert.deepEqual(shown(folds, FIRST), ["a", "b", "b1", "goal"]);
});

test("a fact keeps its fold when the server folds the next proof differently", () => {
  const next = proof({ ...DEEP, goal: "a b z", b2: "old" }, ["goal", "a"]);
  assert.deepEqual(shown(stepped(FIRST, next).folds, next), ["a", "b", "goal", "z"]);
});

test("a hidden relation opens only by its own box", () => {
  const next = proof({ ...DEEP, b2: "new" }, ["goal"], { b1: { hidden: true } });
  const { folds, holding } = stepped(FIRST, next);
  folds.openMore(100);
  assert.deepEqual(holding, ["b1"]);
  assert.deepEqual(shown(folds, next), ["a", "a1", "b", "b1", "goal", "x"]);
  folds.toggle(next.at("b1"));
  assert.ok(shown(folds, next).includes("y"));
});

test("supports keep their numbers when smaller ones are found", () => {
  const [a, b, c, d] = ["p q", "p q r", "s", "p t"].map((facts) => proof({ goal: facts }));
  assert.deepEqual(inKnownOrder([a, b], [c, a, d, b]), [a, b, c, d]);
});

function laidOut(of, folds, style) {
  const measure = () => ({ width: 200, height: 40 });
  return layOut({ root: 0, below: (n) => folds.below(n), isRun: () => false, measure }, style);
}

test("an outline proves a shared fact once, and opening a fold moves nothing above it", () => {
  const shared = proof({ goal: "a b", a: "c", b: "c d", c: "x", d: "y" }, ["goal", "a", "b", "c"]);
  const folds = new Folds(shared);
  const before = laidOut(shared, folds, { shape: "outline" }).boxes;
  const names = before.map((box) => shared.nodes[box.index].text + (box.isRepeat ? "^" : ""));
  assert.deepEqual(names, ["goal", "a", "c", "x", "b", "c^", "d"]);
  folds.toggle(shared.at("d"));
  assert.deepEqual(laidOut(shared, folds, { shape: "outline" }).boxes.slice(0, -1), before);
});

function isInView({ k, x, y }, box) {
  const [left, top] = [x + k * box.x, y + k * box.y];
  const [right, bottom] = [left + k * box.width, top + k * box.height];
  return left >= 0 && top >= 0 && right <= VIEW.width && bottom <= VIEW.height;
}

for (const shape of ["tree", "outline"]) {
  test(`the clicked box of the ${shape} stays in view, however much opens below it`, () => {
    const many = Array.from({ length: 30 }, (_, n) => `x${n}`).join(" ");
    const wide = proof({ goal: "a b", a: "y", b: many });
    const [folds, index] = [new Folds(wide), wide.at("b")];
    const first = laidOut(wide, folds, { shape });
    const start = graph.overview(first, 0, VIEW, graph.READABLE);
    folds.toggle(index);
    const opened = laidOut(wide, folds, { shape });
    const box = boxOf(opened, index);
    const below = folds.below(index).map((child) => boxOf(opened, child));
    const kept = graph.following(start, boxOf(first, index), box);
    const camera = revealing(kept, [box, ...below], VIEW);
    assert.ok(isInView(camera, box) && below.some((each) => isInView(camera, each)));
    assert.ok(camera.k === start.k && camera.k >= graph.READABLE);
  });
}

test("the camera stays still for a difference in view, and gives a distant one some context", () => {
  const [camera, whole] = [
    { k: 1, x: 0, y: 0 },
    { width: 600, height: 5000 },
  ];
  const at = (y) => ({ x: 50, y, width: 200, height: 40 });
  assert.deepEqual(graph.withContext(camera, [at(400)], whole, VIEW), camera);
  const moved = graph.withContext(camera, [at(3000), at(3100)], whole, VIEW);
  assert.ok([2950, 3000, 3100, 3150].every((y) => isInView(moved, at(y))));
  assert.ok(isInView(graph.withContext(camera, [at(1000), at(4000)], whole, VIEW), at(1000)));
});
