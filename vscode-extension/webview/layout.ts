/** Where the boxes on show stand: as a tree with the answer on top, or as an indented outline. */

import dagre from "@dagrejs/dagre";

export interface Size {
  width: number;
  height: number;
}

export interface Point {
  x: number;
  y: number;
}

/** `x` and `y` are its top left corner. */
export type Rectangle = Point & Size;

/** The length at which lines are broken and, in a tree, the child that a node stands above. */
export interface Style {
  shape: "tree" | "outline";
  columns: number;
  align?: "UL" | "UR";
}

/** In an outline, a fact that was proved above has a further box, which `isRepeat`. */
export type Box = Rectangle & { index: number; isRepeat: boolean };

export interface Layout extends Size {
  style: Style;
  boxes: Box[];
  /** The bends take an edge of a tree around other boxes. */
  edges: { from: Box; to: Box; bends: Point[] }[];
}

/** What is to be placed. A run's edge needs room for its words. */
export interface Shown {
  root: number;
  below(index: number): number[];
  isRun(index: number): boolean;
  measure(index: number, isRepeat: boolean): Size;
}

export const INDENT = 22;
const GAP = 5;
const RUN_GAP = 26;

export function layOut(shown: Shown, style: Style): Layout {
  return style.shape === "tree" ? tree(shown, style) : outline(shown, style);
}

/** The box in which a node is proved. */
export function boxOf(layout: Layout, index: number): Box | undefined {
  return layout.boxes.find((box) => box.index === index && !box.isRepeat);
}

/** Opening a fold here moves nothing above it, and makes the picture hardly any wider. */
function outline(shown: Shown, style: Style): Layout {
  const layout: Layout = { style, boxes: [], edges: [], width: 0, height: 0 };
  const placed = new Set<number>();
  const pending: { index: number; from?: Box }[] = [{ index: shown.root }];
  for (let next = pending.pop(); next; next = pending.pop()) {
    const { index, from } = next;
    const isRepeat = placed.has(index);
    const x = from ? from.x + INDENT : 0;
    const y = from ? layout.height + (shown.isRun(from.index) ? RUN_GAP : GAP) : 0;
    const box = { index, isRepeat, x, y, ...shown.measure(index, isRepeat) };
    placed.add(index);
    layout.boxes.push(box);
    layout.width = Math.max(layout.width, x + box.width);
    layout.height = y + box.height;
    if (from) {
      layout.edges.push({ from, to: box, bends: [] });
    }
    const below = isRepeat ? [] : shown.below(index);
    pending.push(...below.map((child) => ({ index: child, from: box })).reverse());
  }
  return layout;
}

function tree(shown: Shown, style: Style): Layout {
  const graph = new dagre.graphlib.Graph();
  const frame = { align: style.align, nodesep: 14, ranksep: 40, edgesep: 12, width: 0, height: 0 };
  graph.setGraph(frame);
  // Dagre writes its results into the objects that it is given.
  const boxes = new Map<number, Box>();
  const place = (index: number): Box => {
    let box = boxes.get(index);
    if (!box) {
      box = { index, isRepeat: false, x: 0, y: 0, ...shown.measure(index, false) };
      boxes.set(index, box);
      graph.setNode(`n${index}`, box);
    }
    return box;
  };
  place(shown.root);
  const edges: { from: Box; to: Box; points: Point[] }[] = [];
  for (const from of boxes.values()) {
    for (const index of shown.below(from.index)) {
      const edge = { from, to: place(index), points: [] };
      edges.push(edge);
      graph.setEdge(`n${from.index}`, `n${index}`, edge);
    }
  }
  // A tree has no crossings to avoid, so its children keep the order of the rule's body.
  dagre.layout(graph, { disableOptimalOrderHeuristic: edges.length < boxes.size });
  for (const box of boxes.values()) {
    box.x -= box.width / 2;
    box.y -= box.height / 2;
  }
  return {
    style,
    width: frame.width,
    height: frame.height,
    boxes: [...boxes.values()],
    edges: edges.map(({ from, to, points }) => ({ from, to, bends: points.slice(2, -2) })),
  };
}
