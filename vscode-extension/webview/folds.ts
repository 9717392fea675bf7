/** Which steps of a proof are open. Folds are kept by fact, so they carry over to other supports. */

import type { Proof } from "../src/protocol";
import { type Difference, nodeOf } from "./supports";

const STEPS_OPENED_IN_A_RUN = 5;
/** A difference is opened until about this many more boxes show. The rest is marked on its folds. */
const BOXES_FOR_A_DIFFERENCE = 40;

export class Folds {
  /** What the user opened or closed. It ranks above all else. */
  private readonly chosen = new Map<string, boolean>();
  /** How each fact first showed, since the server folds each proof in its own way. */
  private readonly first = new Map<string, boolean>();
  /** The nodes that are open only to show a difference. */
  private revealed = new Set<number>();

  constructor(private proof: Proof) {
    this.moveTo(proof);
  }

  /** Goes to another proof, and opens the way to how it differs from the last. */
  moveTo(proof: Proof, difference?: Difference): void {
    this.proof = proof;
    this.revealed = new Set();
    for (const index of this.shown()) {
      const { text, open } = nodeOf(proof, index);
      this.first.set(text, this.first.get(text) ?? open);
    }
    if (difference) {
      this.reveal(difference);
    }
  }

  isOpen(index: number): boolean {
    const { text, children, open } = nodeOf(this.proof, index);
    const byDefault = this.revealed.has(index) || (this.first.get(text) ?? open);
    return children.length > 0 && (this.chosen.get(text) ?? byDefault);
  }

  /** The nodes directly below this one: its premises or, for a folded run, its other end. */
  below(index: number): number[] {
    const { children, run } = nodeOf(this.proof, index);
    return this.isOpen(index) ? [...new Set(children)] : run ? [run.from] : [];
  }

  /** The nodes on show, nearest the root first. */
  shown(): Set<number> {
    return reach([this.proof.root], (index) => this.below(index));
  }

  /** The nodes that a fold stands for, without any that are on show. */
  inside(index: number, shown: Set<number>): number[] {
    const onward = (each: number) => nodeOf(this.proof, each).children.filter((c) => !shown.has(c));
    return this.isOpen(index) ? [] : [...reach(onward(index), onward)];
  }

  toggle(index: number): void {
    const wasOpen = this.isOpen(index);
    // The steps above it may be open only for a difference, and must now stay so.
    for (const above of this.route(index, (each) => this.below(each))) {
      this.choose(above, this.isOpen(above));
    }
    this.choose(index, !wasOpen);
    const end = nodeOf(this.proof, index).run?.from;
    let step: number | undefined = index;
    for (let n = 1; !wasOpen && end !== undefined && n < STEPS_OPENED_IN_A_RUN; n++) {
      const onward: number[] = step === undefined ? [] : nodeOf(this.proof, step).children;
      step = onward.find((child) => nodeOf(this.proof, child).run?.from === end);
      if (step !== undefined) {
        this.choose(step, true);
      }
    }
  }

  /** Opens folds, nearest the root first, until about `count` more boxes show. */
  openMore(count: number): void {
    const reached = this.shown();
    const limit = reached.size + count;
    for (const index of reached) {
      if (reached.size < limit && this.canOpen(index)) {
        this.choose(index, true);
      }
      this.below(index).forEach((child) => reached.add(child));
    }
  }

  /** A hidden relation opens only by a click on its own box. */
  canOpen(index: number): boolean {
    const { children, hidden } = nodeOf(this.proof, index);
    return children.length > 0 && !hidden && !this.isOpen(index);
  }

  private choose(index: number, open: boolean): void {
    this.chosen.set(nodeOf(this.proof, index).text, open);
  }

  private reveal({ forks, gained }: Difference): void {
    const facts = new Set(gained);
    const leaves = [...this.proof.nodes.keys()].filter((index) => {
      const { kind, text } = nodeOf(this.proof, index);
      return kind === "input" && facts.has(text);
    });
    const limit = this.shown().size + BOXES_FOR_A_DIFFERENCE;
    // The end of a run is a single step away, so a route passes over a run wherever it can.
    const onward = (index: number) => {
      const { run, children } = nodeOf(this.proof, index);
      return run && !this.isOpen(index) ? [run.from, ...children] : children;
    };
    for (const target of [...forks.slice(0, 1), ...leaves, ...forks.slice(1)]) {
      if (this.shown().size >= limit) {
        return;
      }
      const route = this.shown().has(target) ? [] : this.route(target, onward);
      const opened = route.filter(
        (index, at) => nodeOf(this.proof, index).run?.from !== (route[at + 1] ?? target),
      );
      for (const index of [...opened, target]) {
        if (nodeOf(this.proof, index).hidden && !this.isOpen(index)) {
          break;
        }
        this.revealed.add(index);
      }
    }
  }

  /** The nodes above `target` on a shortest way to it from the root, from the top down. */
  private route(target: number, onward: (index: number) => number[]): number[] {
    const parents = new Map<number, number | undefined>([[this.proof.root, undefined]]);
    for (const index of parents.keys()) {
      onward(index).forEach((child) => parents.has(child) || parents.set(child, index));
    }
    const route = [];
    for (let at = parents.get(target); at !== undefined; at = parents.get(at)) {
      route.push(at);
    }
    return route.reverse();
  }
}

function reach(starts: number[], onward: (index: number) => number[]): Set<number> {
  const reached = new Set(starts);
  for (const index of reached) {
    onward(index).forEach((next) => reached.add(next));
  }
  return reached;
}
