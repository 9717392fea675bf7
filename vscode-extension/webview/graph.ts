/** The proof graph's page: stepping between supports, folding, panning and zooming. */

import { select } from "d3-selection";
import { type D3ZoomEvent, zoom, zoomIdentity, zoomTransform } from "d3-zoom";
import type { GraphMessage, Proof, Proofs } from "../src/protocol";
import { draw, element, measure } from "./draw";
import { type Layout, layOut, nodeOf, type Style, unfold } from "./layout";

declare function acquireVsCodeApi(): { postMessage(message: GraphMessage): void };

/** A proof with more nodes than this starts folded. */
const NODES_AT_ONCE = 30;
const FOLDED_SIZES = [NODES_AT_ONCE, 20, 14, 10, 6];
/** Narrow boxes suit a wide proof, and a straight edge suits a long chain. */
const STYLES: Style[] = [undefined, "UL" as const, "UR" as const].flatMap((align) =>
  [48, 21].map((columns) => ({ columns, align })),
);
const MARGIN = 20;
const SMALLEST_READABLE = 0.75;
const SMALLEST_SHOWN = 0.5;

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
let style: Style = { columns: 48 };
let moved = false;
let awaitingMore = false;

function receive(next: Proofs): void {
  const before = data?.fact === next.fact ? data.proofs[position] : undefined;
  const known = new Set(data?.proofs.map(key));
  data = next;
  find("nav").hidden = find("footer").hidden = !next.proofs.length;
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
  const proof = data?.proofs[position];
  if (proof) {
    // A large proof is folded further and further, until what is left can be read.
    for (const count of proof.nodes.length > NODES_AT_ONCE ? FOLDED_SIZES : [Infinity]) {
      unfolded = new Set();
      unfold(proof, unfolded, count);
      if (chooseStyle(proof) >= SMALLEST_READABLE) {
        break;
      }
    }
  }
  render();
  fit(SMALLEST_SHOWN);
}

/** Takes the first style that can be drawn nearly as large as any, and gives its scale. */
function chooseStyle(proof: Proof): number {
  const scales = STYLES.map((each) => scaleToFit(arrange(proof, each)));
  const chosen = scales.findIndex((scale) => scale >= 0.85 * Math.max(...scales));
  style = STYLES[chosen] ?? style;
  return scales[chosen] ?? 0;
}

function arrange(proof: Proof, style: Style): Layout {
  return layOut(proof, unfolded, style, (node, columns) => measure(canvas, node, columns));
}

function scaleToFit({ width, height }: Layout): number {
  const room = { x: canvas.clientWidth - 2 * MARGIN, y: canvas.clientHeight - 2 * MARGIN };
  return Math.min(1.1, room.x / width, room.y / height);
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

  layout = arrange(proof, style);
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
  const scale = Math.max(smallest, scaleToFit(layout));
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
    fit(SMALLEST_SHOWN);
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
new ResizeObserver(() => moved || fit(SMALLEST_SHOWN)).observe(canvas);
window.addEventListener("message", (event: MessageEvent<Proofs>) => receive(event.data));
host.postMessage({ type: "ready" });
