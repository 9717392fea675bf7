/** The proof graph's page: stepping between supports, folding, panning and zooming. */

import { select } from "d3-selection";
import { type D3ZoomEvent, zoom, zoomIdentity, zoomTransform } from "d3-zoom";
import type { GraphMessage, GraphUpdate, Proof } from "../src/protocol";
import {
  bestTree,
  type Camera,
  following,
  MARGIN,
  overview,
  READABLE,
  revealing,
  scaleToFit,
  withContext,
} from "./camera";
import { draw, element, type Look, Ruler } from "./draw";
import { Folds } from "./folds";
import { type Box, boxOf, INDENT, type Layout, layOut, type Size, type Style } from "./layout";
import { count, looks, repeated } from "./looks";
import {
  type Difference,
  difference,
  inKnownOrder,
  nodeOf,
  sharedFacts,
  supportKey,
} from "./supports";

declare function acquireVsCodeApi(): { postMessage(message: GraphMessage): void };

const BOXES_AT_ONCE = 30;
/** No tree with more boxes is readable in a panel, so none is laid out to find that. */
const MOST_BOXES_IN_A_TREE = 60;
/** The levels of an outline whose widest boxes are still in view. */
const LEVELS_IN_VIEW = 6;
const PAN = 80;

/** The support on show. `against` is the one that the user came from. */
interface Current {
  proof: Proof;
  folds: Folds;
  against?: { proof: Proof; difference: Difference };
}

const host = acquireVsCodeApi();
const find = <T extends Element = HTMLElement>(selector: string) =>
  document.querySelector(selector) as T;
const canvas = find<SVGSVGElement>("#canvas");
const scene = element(canvas, "g");
const ruler = new Ruler(canvas);
const zoomer = zoom<SVGSVGElement, unknown>()
  .scaleExtent([0.05, 3])
  .clickDistance(4)
  .filter((event: MouseEvent) => !event.button && !scrolls(event))
  .on("zoom", (event: D3ZoomEvent<SVGSVGElement, unknown>) => {
    scene.setAttribute("transform", event.transform.toString());
    moved ||= Boolean(event.sourceEvent);
  });
const view = select(canvas).call(zoomer).on("dblclick.zoom", null);

let data: GraphUpdate | undefined;
let current: Current | undefined;
let shown = new Map<number, Look>();
let layout: Layout | undefined;
/** The shape that the user asked for, if any. */
let shape: Style["shape"] | undefined;
/** Until the user moves or steps, the picture is fitted again when the panel changes size. */
let moved = false;
let awaitingMore = false;

function receive(next: GraphUpdate): void {
  const known = data?.question === next.question ? data.proofs : [];
  const before = known.length ? current : undefined;
  const wasAtEnd = awaitingMore && before?.proof === known.at(-1);
  data = { ...next, proofs: inKnownOrder(known, next.proofs) };
  awaitingMore = false;
  const again = (proof?: Proof) =>
    proof && data?.proofs.find((each) => supportKey(each) === supportKey(proof));
  const proof = again(before?.proof) ?? data.proofs[0] ?? data.attempt;
  if (!proof) {
    current = layout = undefined;
    scene.replaceChildren();
    describe();
  } else if (!before) {
    current = { proof, folds: new Folds(proof) };
    shape = undefined;
    start();
  } else {
    const fresh = wasAtEnd ? data.proofs[data.proofs.indexOf(proof) + 1] : undefined;
    const stays = proof === again(before.proof);
    const against = fresh ? proof : stays ? again(before.against?.proof) : undefined;
    goTo(before, fresh ?? proof, against, Boolean(fresh) || !stays);
  }
}

function room(): Size {
  return { width: canvas.clientWidth, height: canvas.clientHeight };
}

function look(index: number, isRepeat: boolean): Look {
  const own = shown.get(index) as Look;
  return isRepeat ? repeated(own) : own;
}

function arrange({ proof, folds }: Current, style: Style): Layout {
  const measure = (index: number, isRepeat: boolean) => ruler.size(look(index, isRepeat), style);
  const isRun = (index: number) => look(index, false).fold === "run";
  return layOut({ root: proof.root, below: (index) => folds.below(index), isRun, measure }, style);
}

/** A tree if all of it can be read at once, and otherwise an outline. */
function chooseStyle(now: Current): Style {
  if (shape === "tree" || (!shape && shown.size <= MOST_BOXES_IN_A_TREE)) {
    const [style, scale] = bestTree((each) => arrange(now, each), room());
    if (shape || scale >= READABLE) {
      return style;
    }
  }
  const width = room().width - 2 * MARGIN - (LEVELS_IN_VIEW + 1) * INDENT;
  return { shape: "outline", columns: Math.max(40, Math.floor(width / ruler.width("text", "0"))) };
}

/** Draws the support on show, in this style or else in the best one. */
function render(now: Current, style?: Style): Layout {
  const shared = sharedFacts(data?.proofs ?? []);
  shown = looks(now.proof, now.folds, shared, now.against?.difference);
  describe();
  layout = arrange(now, style ?? chooseStyle(now));
  find("#layout").textContent = layout.style.shape === "tree" ? "Outline" : "Tree";
  draw(scene, now.proof, layout, look, ruler, {
    open: (place) => host.postMessage({ type: "open", place }),
    toggle,
  });
  return layout;
}

function point({ x, y, k }: Camera): void {
  zoomer.transform(view, zoomIdentity.translate(x, y).scale(k));
}

/** Draws afresh from the top, at a size that can be read. */
function start(): void {
  if (current && room().width) {
    const drawn = render(current);
    const smallest = drawn.style.shape === "tree" ? READABLE : 1;
    point(revealing(overview(drawn, current.proof.root, room(), smallest), changes(), room()));
  } else {
    describe();
  }
  moved = false;
}

/** The boxes that show the difference: where the proofs first part, then the new input facts. */
function changes(): Box[] {
  const forks = current?.against?.difference.forks ?? [];
  const marked = (layout?.boxes ?? []).filter((box) =>
    look(box.index, box.isRepeat).classes.some((name) => name.includes("change")),
  );
  const first = marked.find((box) => forks.includes(box.index)) ?? marked[0];
  const rest = marked.filter((box) => first && box.y > first.y);
  return first ? [first, ...rest] : [];
}

/** Shows another support, or the same one again, and moves no more than it must. */
function goTo(before: Current, proof: Proof, from: Proof | undefined, isStep: boolean): void {
  const against = from && { proof: from, difference: difference(from, proof) };
  const [last, camera] = [layout, zoomTransform(canvas)];
  const anchor = last && boxOf(last, before.proof.root);
  before.folds.moveTo(proof, against?.difference);
  current = { proof, folds: before.folds, against };
  if (!last || !anchor || !room().width) {
    layout = undefined;
    return start();
  }
  const isTree = last.style.shape === "tree";
  const drawn = render(current, isStep && isTree ? undefined : last.style);
  const kept = following(camera, anchor, boxOf(drawn, proof.root) as Box);
  if (!isStep) {
    return point(kept);
  }
  const becameOutline = isTree && drawn.style.shape === "outline";
  const fitsWhole = isTree && scaleToFit(drawn, room()) >= READABLE;
  const base =
    becameOutline || fitsWhole
      ? overview(drawn, proof.root, room(), becameOutline ? 1 : READABLE)
      : kept;
  point(withContext(base, changes(), drawn, room()));
  moved = true;
}

function step(by: number): void {
  if (!data || !current) {
    return;
  }
  const proof = data.proofs[data.proofs.indexOf(current.proof) + by];
  if (proof) {
    goTo(current, proof, current.proof, true);
  } else if (by > 0 && !data.complete && !awaitingMore) {
    awaitingMore = true;
    find("#position").textContent = "Looking for more…";
    host.postMessage({ type: "more" });
  }
}

/** Fills in the words above and below the picture. */
function describe(): void {
  if (!data) {
    return;
  }
  find("#fact").textContent = find("#fact").title = data.fact;
  find("#summary").textContent = data.summary;
  document.body.classList.toggle("out-of-date", data.outOfDate);
  find("nav").hidden = !current;
  find("footer").hidden = !data.proofs.length;
  find("#previous").hidden = find("#next").hidden = find("#position").hidden = !data.proofs.length;
  find("#difference").hidden = find(".key.changed").hidden = !current?.against;
  if (!current) {
    return;
  }
  const { proof, folds, against } = current;
  const [position, total] = [data.proofs.indexOf(proof), data.proofs.length];
  find("#position").textContent =
    `Support ${position + 1} of ${total}${data.complete ? "" : "+"}: ` +
    count(proof.support.length, "fact");
  find<HTMLButtonElement>("#previous").disabled = position === 0;
  find<HTMLButtonElement>("#next").disabled = position === total - 1 && data.complete;
  find("#unfold").hidden = ![...shown.keys()].some((index) => folds.canOpen(index));
  find(".key.shared").hidden = !sharedFacts(data.proofs).size;
  find(".key.shared").textContent =
    `in ${total === 2 ? "both" : `all ${total}`} supports${data.complete ? "" : " found"}`;
  find(".key.condition").hidden = ![...shown.keys()].some(
    (index) => nodeOf(proof, index).kind === "condition",
  );
  if (against) {
    const other = `support ${data.proofs.indexOf(against.proof) + 1}`;
    find(".key.changed").textContent = `differs from ${other}`;
    list("#gained", `Compared with ${other}, it adds`, against.difference.gained);
    list("#lost", "and drops", against.difference.lost);
  }
}

function list(selector: string, lead: string, facts: string[]): void {
  const line = find(selector);
  const code = Object.assign(document.createElement("code"), { textContent: facts.join(", ") });
  line.replaceChildren(
    facts.length ? `${lead} ${count(facts.length, "fact")}: ` : `${lead} no fact`,
    code,
  );
  line.title = facts.join("\n");
}

/** Folds or unfolds a node. Its box stays in view, with as much as fits of what it opens. */
function toggle(index: number): void {
  const before = layout && boxOf(layout, index);
  if (!current || !layout || !before) {
    return;
  }
  current.folds.toggle(index);
  const drawn = render(current, layout.style);
  const after = boxOf(drawn, index) as Box;
  const below = drawn.edges.filter((edge) => edge.from === after).map((edge) => edge.to);
  point(revealing(following(zoomTransform(canvas), before, after), [after, ...below], room()));
  moved = true;
  scene.querySelector<SVGElement>(`[data-node="${index}"]`)?.focus({ preventScroll: true });
}

function unfoldMore(): void {
  current?.folds.openMore(BOXES_AT_ONCE);
  if (current && layout?.style.shape === "outline") {
    render(current, layout.style);
  } else {
    start();
  }
}

function switchShape(): void {
  shape = layout?.style.shape === "tree" ? "outline" : "tree";
  start();
}

function fit(): void {
  if (current && layout) {
    point(overview(layout, current.proof.root, room(), 0.05));
    moved = true;
  }
}

function magnify(factor: number): void {
  const corner: [number, number] = [MARGIN, MARGIN];
  zoomer.scaleBy(view, factor, layout?.style.shape === "outline" ? corner : undefined);
  moved = true;
}

/** The wheel scrolls an outline, as it does any list. With Ctrl, and in a tree, it zooms. */
function scrolls(event: MouseEvent): boolean {
  const isPlainWheel = event.type === "wheel" && !event.ctrlKey && !event.metaKey;
  return isPlainWheel && layout?.style.shape === "outline";
}

function pan(right: number, down: number): void {
  const { x, y, k } = zoomTransform(canvas);
  // It stops at the picture's ends, unless it was dragged past them.
  const within = (from: number, by: number, size: number, extent: number) =>
    Math.max(
      Math.min(from - by, Math.max(from, MARGIN)),
      Math.min(from, extent - MARGIN - k * size, MARGIN),
    );
  if (layout) {
    const { width, height } = room();
    point({
      k,
      x: within(x, right, layout.width, width),
      y: within(y, down, layout.height, height),
    });
    moved = true;
  }
}

const controls: [string | null, string[], () => void][] = [
  ["#previous", ["ArrowLeft"], () => step(-1)],
  ["#next", ["ArrowRight"], () => step(1)],
  [null, ["ArrowUp"], () => pan(0, -PAN)],
  [null, ["ArrowDown"], () => pan(0, PAN)],
  ["#smaller", ["-"], () => magnify(1 / 1.25)],
  ["#larger", ["+", "="], () => magnify(1.25)],
  ["#fit", ["0"], fit],
  ["#layout", ["l"], switchShape],
  ["#unfold", [], unfoldMore],
];
for (const [button, keys, action] of controls) {
  if (button) {
    find(button).addEventListener("click", action);
  }
  window.addEventListener("keydown", (event) => {
    if (keys.includes(event.key) && !event.ctrlKey && !event.metaKey && !event.altKey) {
      action();
    }
  });
}
canvas.addEventListener("wheel", (event) => scrolls(event) && pan(event.deltaX, event.deltaY), {
  passive: true,
});
new ResizeObserver(() => (moved && layout) || start()).observe(canvas);
window.addEventListener("message", (event: MessageEvent<GraphUpdate>) => receive(event.data));
host.postMessage({ type: "ready" });
