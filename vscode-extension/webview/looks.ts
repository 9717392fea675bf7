/** What each box of a proof says and how it is marked, given the folds and the difference. */

import type { Proof } from "../src/protocol";
import type { Look } from "./draw";
import type { Folds } from "./folds";
import { type Difference, nodeOf } from "./supports";

export function count(number: number, noun: string): string {
  return `${number.toLocaleString("en")} ${noun}${number === 1 ? "" : "s"}`;
}

/** The look of each node on show. A fold that has a part of the difference inside says so. */
export function looks(
  proof: Proof,
  folds: Folds,
  shared: Set<string>,
  difference?: Difference,
): Map<number, Look> {
  const shown = folds.shown();
  const lookOf = (index: number): Look => {
    const node = nodeOf(proof, index);
    const closed = node.run ? "run" : node.children.length ? "folded" : null;
    const fold = folds.isOpen(index) ? "open" : closed;
    const inside = folds.inside(index, shown);
    const changes = inside.filter((each) => difference?.changed.has(each)).length;
    const facts = inside.filter((each) => nodeOf(proof, each).kind !== "condition").length;
    const remarks = [
      fold === "folded" && facts && `${count(facts, "fact")} inside`,
      changes && `${count(changes, "change")}${fold === "run" ? " inside" : ""}`,
    ];
    const marks = {
      root: index === proof.root,
      shared: node.kind === "input" && shared.has(node.text),
      changed: difference?.changed.has(index),
      "holds-changes": changes > 0,
    };
    const classes = Object.entries(marks).flatMap(([name, applies]) => (applies ? [name] : []));
    return { node, fold, remark: remarks.filter(Boolean).join(", ") || null, classes };
  };
  return new Map([...shown].map((index) => [index, lookOf(index)]));
}

/** The look of a fact's second box in an outline. */
export function repeated(look: Look): Look {
  if (!look.fold) {
    return look;
  }
  const node = { ...look.node, label: null, place: null };
  return { node, fold: null, remark: "as above", classes: ["repeat"] };
}
