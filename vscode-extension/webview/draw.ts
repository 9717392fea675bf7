/** A laid-out proof as SVG. The user's values only ever become text nodes. */

import type { GraphNode, Place, Proof } from "../src/protocol";
import { type Layout, nodeOf, type Point, type Size } from "./layout";

const PADDING = { x: 11, y: 6 };
const LINE = 16;
const LONGEST_LINE = 48;
const MOST_ROWS = 4;

export interface Actions {
  open(place: Place): void;
  toggle(index: number): void;
}

export function element<Name extends keyof SVGElementTagNameMap>(
  parent: Element,
  name: Name,
  attributes: Record<string, string | number> = {},
  text = "",
): SVGElementTagNameMap[Name] {
  const made = document.createElementNS("http://www.w3.org/2000/svg", name);
  for (const [key, value] of Object.entries(attributes)) {
    made.setAttribute(key, String(value));
  }
  made.textContent = text;
  return parent.appendChild(made);
}

/** The lines of a node, each with its class. They break at spaces to stay within `columns`. */
function lines(node: GraphNode, columns: number): [string, string][] {
  const parts = { text: node.text.split(/(?<=, )/), label: node.label?.split(/(?<= )/) };
  const wrapped = Object.entries(parts).flatMap(([kind, pieces]) =>
    wrap(pieces ?? [], columns).map((line): [string, string] => [kind, line]),
  );
  return node.place ? [...wrapped, ["place", shorten(node.place.text)]] : wrapped;
}

function wrap(pieces: string[], columns: number): string[] {
  const rows: string[] = [];
  for (const piece of pieces) {
    const last = rows.at(-1);
    const fits = last !== undefined && (last + piece).trimEnd().length <= columns;
    rows.push(fits || rows.length === MOST_ROWS ? `${rows.pop()}${piece}` : piece);
  }
  return rows.map((row) => shorten(row.trimEnd()));
}

function shorten(text: string): string {
  const characters = [...text];
  const half = LONGEST_LINE / 2;
  return characters.length > LONGEST_LINE
    ? `${characters.slice(0, half).join("")}…${characters.slice(1 - half).join("")}`
    : text;
}

export function measure(canvas: SVGSVGElement, node: GraphNode, columns: number): Size {
  const widths = lines(node, columns).map(([kind, text]) => {
    const probe = element(canvas, "text", { class: kind }, text);
    const width = probe.getComputedTextLength();
    probe.remove();
    return width;
  });
  return {
    width: Math.ceil(Math.max(...widths)) + 2 * PADDING.x,
    height: widths.length * LINE + 2 * PADDING.y + (node.children.length ? 5 : 0),
  };
}

export function draw(
  scene: SVGGElement,
  proof: Proof,
  layout: Layout,
  unfolded: Set<number>,
  shared: Set<string>,
  actions: Actions,
): void {
  scene.replaceChildren();
  for (const { from, to, points } of layout.edges) {
    const [above, below] = [layout.boxes.get(from), layout.boxes.get(to)];
    if (above && below) {
      const start = { x: above.x, y: above.y + above.height / 2 };
      const end = { x: below.x, y: below.y - below.height / 2 };
      // An edge that skips ranks keeps the bends by which Dagre takes it around other nodes.
      const bends = points.length > 3 ? points.slice(2, -2) : [];
      const kind = nodeOf(proof, to).kind;
      element(scene, "path", { class: `edge ${kind}`, d: curve([start, ...bends, end]) });
    }
  }
  for (const [index, { x, y, width, height }] of layout.boxes) {
    const node = nodeOf(proof, index);
    const group = element(scene, "g", {
      class: `node ${node.kind}`,
      transform: `translate(${x}, ${y - height / 2})`,
    });
    group.classList.toggle("root", index === proof.root);
    group.classList.toggle("shared", node.kind === "input" && shared.has(node.text));

    const box = element(group, "g", { class: "box" });
    const place = node.place;
    const tip = [node.text, node.label, place && `Open ${place.text}`].filter(Boolean).join("\n");
    element(box, "title", {}, tip);
    element(box, "rect", { x: -width / 2, width, height, rx: 6 });
    lines(node, layout.columns).forEach(([kind, text], row) => {
      element(box, "text", { class: kind, y: PADDING.y + (row + 0.5) * LINE }, text);
    });
    if (place) {
      onActivate(box, "link", () => actions.open(place));
    }

    if (node.children.length) {
      const folded = !unfolded.has(index);
      const toggle = element(group, "g", {
        class: folded ? "toggle folded" : "toggle",
        transform: `translate(0, ${height})`,
        "data-node": index,
      });
      element(toggle, "title", {}, folded ? "Unfold" : "Fold");
      element(toggle, "circle", { r: folded ? 8 : 6 });
      element(toggle, "path", { d: folded ? "M-4 0H4M0 -4V4" : "M-3 0H3" });
      onActivate(toggle, "button", () => actions.toggle(index));
    }
  }
}

function curve(points: Point[]): string {
  const steps = points.map(({ x, y }, position) => {
    const before = points[position - 1];
    const middle = before && (before.y + y) / 2;
    return before ? `C${before.x} ${middle} ${x} ${middle} ${x} ${y}` : `M${x} ${y}`;
  });
  return steps.join("");
}

function onActivate(target: SVGElement, role: string, action: () => void): void {
  target.setAttribute("role", role);
  target.setAttribute("tabindex", "0");
  target.addEventListener("click", action);
  target.addEventListener("keydown", (event) => {
    if (event.key === "Enter" || event.key === " ") {
      action();
    }
  });
}
