/** The proof graph's page: stepping between supports, folding, panning and zooming. */

import { select } from "d3-selection";
import { type D3ZoomEvent, zoom, zoomIdentity, zoomTransform } from "d3-zoom";
import type { GraphMessage, Proof, Proofs } from "../src/protocol";
import { draw, element, measure } from "./draw";
import { type Layout, layOut, nodeOf, unfold } from "./layout";

declare function acquireVsCodeApi(): { postMessage(message: GraphMessage): void };

/** A proof with more nodes than this starts folded. */
const NODES_AT_ONCE = 30;
const COLUMNS = { wide: 48, narrow: 21 };
const MARGIN = 20;
const SMALLEST_READABLE = 0.7;

const host = acquireVsCodeApi();
const find = <T extends Element = HTMLElement>(selector: string) =>
  document.querySelector(selector) as T;
const canvas = find<SVGSVGElement>("#canvas");
const scene = element(canvas, "g");
const camera = zoom<SVGSVGElement, unknown>()
  .scaleExtent([0.05, 3])
  .clickDistance(4)
  .on("zoom", (event: D3ZoomEvent<SVGSVGElement, unknown>) => {
    scene.setAttribute("transform", event.transform.toString());
    moved ||= Boolean(event.sourceEvent);
  });
const view = select(canvas).call(camera).on("dblclick.zoom", null);

let data: Proofs | undefined;
let position = 0;
let unfolded = new Set<number>();
let layout: Layout | undefined;
let columns = COLUMNS.wide;
let moved = false;
let awaitingMore = false;

function receive(next: Proofs): void {
  const before = data?.fact === next.fact ? data.proofs[position] : undefined;
  const known = new Set(data?.proofs.map(key));
  data = next;
  // Supports are sorted by size, so the one on show may have moved.
  const same = next.proofs.findIndex((proof) => before && key(proof) === key(before));
  const fresh = awaitingMore ? next.proofs.findIndex((proof) => !known.has(key(proof))) : -1;
  awaitingMore = false;
  if (fresh < 0 && before && JSON.stringify(before) === JSON.stringify(next.proofs[same])) {
    position = same;
    render();
  } else {
    goTo(fresh >= 0 ? fresh : Math.max(same, 0));
  }
}

function key(proof: Proof): string {
  return proof.support.join("\n");
}

function goTo(target: number): void {
  position = target;
  unfolded = new Set();
  const proof = data?.proofs[position];
  if (proof) {
    unfold(proof, unfolded, NODES_AT_ONCE);
    // Narrow, tall boxes let a wide proof be drawn larger.
    const { width, height } = arrange(proof, COLUMNS.wide);
    const tooWide =
      width > canvas.clientWidth && width * canvas.clientHeight > height * canvas.clientWidth;
    columns = tooWide ? COLUMNS.narrow : COLUMNS.wide;
  }
  render();
  fit(SMALLEST_READABLE);
}

function arrange(proof: Proof, columns: number): Layout {
  return layOut(proof, unfolded, columns, (node, columns) => measure(canvas, node, columns));
}

function step(by: number): void {
  if (data?.proofs[position + by]) {
    goTo(position + by);
  } else if (by > 0 && data && !data.complete && !awaitingMore) {
    awaitingMore = true;
    find("#position").textContent = "Looking for more…";
    host.postMessage({ type: "more" });
  }
}

/** The input facts that all the supports found have in common, if there are several. */
function sharedFacts(proofs: Proof[]): Set<string> {
  const [first, ...others] = proofs.map((proof) => new Set(proof.support));
  const facts = first && others.length ? [...first] : [];
  return new Set(facts.filter((fact) => others.every((support) => support.has(fact))));
}

function render(): void {
  if (!data) {
    return;
  }
  const proof = data.proofs[position];
  find("#fact").textContent = data.fact;
  find("#summary").textContent = data.summary;
  document.body.classList.toggle("out-of-date", data.outOfDate);
  find("nav").hidden = find("footer").hidden = !proof;
  if (!proof) {
    layout = undefined;
    scene.replaceChildren();
    return;
  }
  const [count, size] = [data.proofs.length, proof.support.length];
  find("#position").textContent =
    `Support ${position + 1} of ${count}${data.complete ? "" : "+"}: ` +
    `${size} ${size === 1 ? "fact" : "facts"}`;
  find<HTMLButtonElement>("#previous").disabled = position === 0;
  find<HTMLButtonElement>("#next").disabled = position === count - 1 && data.complete;

  const shared = sharedFacts(data.proofs);
  find(".key.shared").hidden = !shared.size;
  find(".key.shared").textContent =
    `in ${count === 2 ? "both" : `all ${count}`} supports${data.complete ? "" : " found"}`;
  find(".key.condition").hidden = !proof.nodes.some((node) => node.kind === "condition");

  layout = arrange(proof, columns);
  find("#unfold").hidden = [...layout.boxes.keys()].every(
    (index) => unfolded.has(index) || !nodeOf(proof, index).children.length,
  );
  draw(scene, proof, layout, unfolded, shared, {
    open: (place) => host.postMessage({ type: "open", place }),
    toggle,
  });
}

/** Folds or unfolds a node, which stays where it is on the screen. */
function toggle(index: number): void {
  const before = layout?.boxes.get(index);
  if (!unfolded.delete(index)) {
    unfolded.add(index);
  }
  render();
  const after = layout?.boxes.get(index);
  if (before && after) {
    camera.translateBy(view, before.x - after.x, before.y - after.y);
  }
  scene.querySelector<SVGElement>(`[data-node="${index}"]`)?.focus({ preventScroll: true });
}

/** Shows the whole proof or, where that would be too small, the part around its root. */
function fit(smallest: number): void {
  const { width, height } = canvas.getBoundingClientRect();
  const root = layout?.boxes.get(data?.proofs[position]?.root ?? 0);
  if (!layout || !root || !width || !height) {
    return;
  }
  const room = { x: width - 2 * MARGIN, y: height - 2 * MARGIN };
  const scale = Math.max(smallest, Math.min(1.1, room.x / layout.width, room.y / layout.height));
  const centre = scale * layout.width > room.x + 1 ? root.x : layout.width / 2;
  const top = MARGIN + Math.max(0, room.y - scale * layout.height) / 3;
  camera.transform(view, zoomIdentity.translate(width / 2 - scale * centre, top).scale(scale));
  moved = false;
}

function magnify(factor: number): void {
  camera.scaleTo(view, zoomTransform(canvas).k * factor);
  moved = true;
}

function unfoldMore(): void {
  const proof = data?.proofs[position];
  if (proof) {
    unfold(proof, unfolded, NODES_AT_ONCE);
    render();
    fit(SMALLEST_READABLE);
  }
}

const controls: [string, string[], () => void][] = [
  ["#previous", ["ArrowLeft"], () => step(-1)],
  ["#next", ["ArrowRight"], () => step(1)],
  ["#smaller", ["-"], () => magnify(1 / 1.25)],
  ["#larger", ["+", "="], () => magnify(1.25)],
  ["#fit", ["0"], () => fit(0.05)],
  ["#unfold", [], unfoldMore],
];
for (const [button, keys, action] of controls) {
  find(button).addEventListener("click", action);
  window.addEventListener("keydown", (event) => {
    if (keys.includes(event.key) && !event.ctrlKey && !event.metaKey && !event.altKey) {
      action();
    }
  });
}
new ResizeObserver(() => moved || fit(SMALLEST_READABLE)).observe(canvas);
window.addEventListener("message", (event: MessageEvent<Proofs>) => receive(event.data));
host.postMessage({ type: "ready" });
