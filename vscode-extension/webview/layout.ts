/** Which nodes of a proof are on show, and where. Dagre places them, with the answer on top. */

import dagre from "@dagrejs/dagre";
import type { GraphNode, Proof } from "../src/protocol";

export interface Size {
  width: number;
  height: number;
}

export interface Point {
  x: number;
  y: number;
}

/** The length at which lines are broken, and the child that a node stands straight above. */
export interface Style {
  columns: number;
  align?: "UL" | "UR";
}

export interface Layout extends Size {
  columns: number;
  /** Each shown node's centre and size, by its index in the proof. */
  boxes: Map<number, Point & Size>;
  edges: { from: number; to: number; points: Point[] }[];
}

export function nodeOf(proof: Proof, index: number): GraphNode {
  return proof.nodes[index] as GraphNode;
}

/** The nodes that can be reached from the root through unfolded ones, nearest first. */
export function shown(proof: Proof, unfolded: Set<number>): Set<number> {
  const reached = new Set([proof.root]);
  for (const index of reached) {
    if (unfolded.has(index)) {
      nodeOf(proof, index).children.forEach((child) => reached.add(child));
    }
  }
  return reached;
}

/** Unfolds nodes, nearest the root first, until about `count` more are on show. */
export function unfold(proof: Proof, unfolded: Set<number>, count: number): void {
  const reached = shown(proof, unfolded);
  const limit = reached.size + count;
  for (const index of reached) {
    if (reached.size >= limit) {
      return;
    }
    unfolded.add(index);
    nodeOf(proof, index).children.forEach((child) => reached.add(child));
  }
}

export function layOut(
  proof: Proof,
  unfolded: Set<number>,
  { columns, align }: Style,
  measure: (node: GraphNode, columns: number) => Size,
): Layout {
  const graph = new dagre.graphlib.Graph();
  const frame = { align, nodesep: 14, ranksep: 40, edgesep: 12, width: 0, height: 0 };
  graph.setGraph(frame);
  const boxes: Layout["boxes"] = new Map();
  const edges: Layout["edges"] = [];
  // Dagre writes its results into the objects that it is given.
  for (const index of shown(proof, unfolded)) {
    const box = { x: 0, y: 0, ...measure(nodeOf(proof, index), columns) };
    boxes.set(index, box);
    graph.setNode(`n${index}`, box);
  }
  for (const from of boxes.keys()) {
    for (const to of unfolded.has(from) ? new Set(nodeOf(proof, from).children) : []) {
      const edge = { from, to, points: [] };
      edges.push(edge);
      graph.setEdge(`n${from}`, `n${to}`, edge);
    }
  }
  // A tree has no crossings to avoid, so its children keep the order of the rule's body.
  dagre.layout(graph, { disableOptimalOrderHeuristic: edges.length < boxes.size });
  return { width: frame.width, height: frame.height, columns, boxes, edges };
}
