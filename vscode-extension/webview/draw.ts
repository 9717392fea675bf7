/** A laid-out proof as SVG. The user's values only ever become text nodes. */

import type { GraphNode, Place, Proof } from "../src/protocol";
import { type Box, INDENT, type Layout, type Point, type Size, type Style } from "./layout";
import { nodeOf } from "./supports";

const PADDING = { tree: { x: 11, y: 6 }, outline: { x: 11, y: 3 } };
const LINE = 16;
const LONGEST_TREE_LINE = 48;
const LONGEST_PATH = 28;
const MOST_ROWS = 4;

/** How a node is drawn. `remark` is a further line, and `classes` are those of graph.css. */
export interface Look {
  node: GraphNode;
  fold: "open" | "folded" | "run" | null;
  remark: string | null;
  classes: string[];
}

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

/** The lines of a box, each with its class. They break at spaces to stay within `columns`. */
function lines({ node, remark }: Look, { shape, columns }: Style): [string, string][] {
  const longest = Math.max(columns, LONGEST_TREE_LINE);
  const text = node.shown ?? node.text;
  const parts = { text: text.split(/(?<=, )/), label: node.label?.split(/(?<= )/) };
  const wrapped = Object.entries(parts).flatMap(([kind, pieces]) =>
    wrap(pieces ?? [], columns).map((line): [string, string] => [kind, shorten(line, longest)]),
  );
  // A long path would set the width of the box, so only the tooltip has its folders.
  const path = node.place?.text ?? "";
  const place = shorten(path.length > LONGEST_PATH ? path.replace(/^.*[/\\]/, "") : path, longest);
  const last = shape === "tree" ? [place, remark] : [[place, remark].filter(Boolean).join(" · ")];
  return [
    ...wrapped,
    ...last.flatMap((line): [string, string][] => (line ? [["place", line]] : [])),
  ];
}

function wrap(pieces: string[], columns: number): string[] {
  const rows: string[] = [];
  for (const piece of pieces) {
    const last = rows.at(-1);
    const fits = last !== undefined && (last + piece).trimEnd().length <= columns;
    rows.push(fits || rows.length === MOST_ROWS ? `${rows.pop()}${piece}` : piece);
  }
  return rows.map((row) => row.trimEnd());
}

function shorten(text: string, longest: number): string {
  const characters = [...text];
  const half = Math.floor(longest / 2);
  return characters.length > longest
    ? `${characters.slice(0, half).join("")}…${characters.slice(1 - half).join("")}`
    : text;
}

/** Measures text as the canvas draws it. Each measure makes the browser lay out, so it is kept. */
export class Ruler {
  private readonly widths = new Map<string, number>();

  constructor(private readonly canvas: SVGSVGElement) {}

  width(kind: string, text: string): number {
    let width = this.widths.get(`${kind} ${text}`);
    if (!width) {
      const probe = element(this.canvas, "text", { class: kind }, text);
      width = probe.getComputedTextLength();
      probe.remove();
      this.widths.set(`${kind} ${text}`, width);
    }
    return width;
  }

  size(look: Look, style: Style): Size {
    const rows = rowsOf(look, style, this);
    const padding = PADDING[style.shape];
    const forToggle = style.shape === "tree" && look.fold ? 5 : 0;
    return {
      width: Math.ceil(Math.max(...rows.map((row) => row.x + row.width))) + 2 * padding.x,
      height: Math.max(...rows.map(({ row }) => row + 1)) * LINE + 2 * padding.y + forToggle,
    };
  }
}

/** Each line's place in its box. In an outline, short lines follow the one before on its row. */
function rowsOf(look: Look, style: Style, ruler: Ruler) {
  const room = style.shape === "outline" ? style.columns * ruler.width("text", "0") : 0;
  let [row, end] = [-1, Infinity];
  return lines(look, style).map(([kind, text]) => {
    const width = ruler.width(kind, text);
    const follows = kind !== "text" && end + PADDING.outline.x + width <= room;
    const x = follows ? end + PADDING.outline.x : 0;
    [row, end] = [follows ? row : row + 1, x + width];
    return { kind, text, row, x, width };
  });
}

export function draw(
  scene: SVGGElement,
  proof: Proof,
  layout: Layout,
  lookOf: (index: number, isRepeat: boolean) => Look,
  ruler: Ruler,
  actions: Actions,
): void {
  const isTree = layout.style.shape === "tree";
  scene.replaceChildren();
  scene.setAttribute("class", layout.style.shape);
  for (const { from, to, bends } of layout.edges) {
    const run = lookOf(from.index, false).fold === "run" ? nodeOf(proof, from.index).run : null;
    const start = { x: from.x + (isTree ? from.width : INDENT) / 2, y: from.y + from.height };
    const end = isTree ? { x: to.x + to.width / 2, y: to.y } : { x: to.x, y: togglePoint(to).y };
    const d = isTree ? curve([start, ...bends, end]) : `M${start.x} ${start.y}V${end.y}H${end.x}`;
    element(scene, "path", { class: `edge ${run ? "run" : nodeOf(proof, to.index).kind}`, d });
    if (run) {
      const at = { x: start.x + 12, y: start.y + (isTree ? 20 : 13) };
      const words = `${run.steps.toLocaleString("en")} steps from`;
      const label = element(scene, "text", { class: "steps", ...at }, words);
      label.addEventListener("click", () => actions.toggle(from.index));
    }
  }
  for (const box of layout.boxes) {
    drawBox(scene, box, lookOf(box.index, box.isRepeat), layout.style, ruler, actions);
  }
}

/** In an outline. */
function togglePoint({ x, y }: Point): Point {
  return { x, y: y + PADDING.outline.y + LINE / 2 };
}

function drawBox(
  scene: SVGGElement,
  { index, x, y, width, height }: Box,
  look: Look,
  style: Style,
  ruler: Ruler,
  actions: Actions,
): void {
  const { node, fold, classes } = look;
  const [isTree, padding, place] = [style.shape === "tree", PADDING[style.shape], node.place];
  const group = element(scene, "g", {
    class: ["node", node.kind, node.status ?? "", ...classes].join(" "),
    transform: `translate(${x}, ${y})`,
  });
  const box = element(group, "g", { class: "box" });
  const tip = [node.text, node.label, place && `Open ${place.text}`].filter(Boolean).join("\n");
  element(box, "title", {}, tip);
  element(box, "rect", { width, height, rx: isTree ? 6 : 4 });
  for (const line of rowsOf(look, style, ruler)) {
    const at = {
      x: isTree ? width / 2 : padding.x + line.x,
      y: padding.y + (line.row + 0.5) * LINE,
    };
    element(box, "text", { class: line.kind, ...at }, line.text);
  }
  if (place) {
    onActivate(box, "link", () => actions.open(place));
  }
  if (fold) {
    const folded = fold !== "open";
    const at = isTree ? { x: width / 2, y: height } : togglePoint({ x: 0, y: 0 });
    const toggle = element(group, "g", {
      class: folded ? "toggle folded" : "toggle",
      transform: `translate(${at.x}, ${at.y})`,
      "data-node": index,
    });
    element(toggle, "title", {}, folded ? "Unfold" : "Fold");
    element(toggle, "circle", { r: folded ? 8 : 6 });
    element(toggle, "path", { d: folded ? "M-4 0H4M0 -4V4" : "M-3 0H3" });
    onActivate(toggle, "button", () => actions.toggle(index));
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
