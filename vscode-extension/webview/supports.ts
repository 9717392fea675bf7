/** The supports that the graph steps through, and how one differs from another. */

import type { GraphNode, Proof } from "../src/protocol";

export function nodeOf(proof: Proof, index: number): GraphNode {
  return proof.nodes[index] as GraphNode;
}

export function supportKey(proof: Proof): string {
  return [...proof.support].sort().join("\n");
}

/** The server sorts supports by size. Here the known ones keep their order, and new ones follow. */
export function inKnownOrder(known: Proof[], found: Proof[]): Proof[] {
  const numbers = new Map(known.map((proof, number) => [supportKey(proof), number]));
  return found
    .map((proof) => ({ proof, number: numbers.get(supportKey(proof)) ?? known.length }))
    .sort((a, b) => a.number - b.number)
    .map(({ proof }) => proof);
}

/** The input facts that all the supports found have in common, if there are several. */
export function sharedFacts(proofs: Proof[]): Set<string> {
  const [first, ...others] = proofs.map((proof) => new Set(proof.support));
  const facts = first && others.length ? [...first] : [];
  return new Set(facts.filter((fact) => others.every((support) => support.has(fact))));
}

export interface Difference {
  /** The input facts that only the later support has, and those that only the earlier has. */
  gained: string[];
  lost: string[];
  /** The nodes of the later proof that the earlier lacks, or proves from other facts. */
  changed: Set<number>;
  /** Those of them that both have, where the proofs part. The nearest to the root come first. */
  forks: number[];
}

export function difference(earlier: Proof, later: Proof): Difference {
  const without = (one: Proof, other: Proof) => {
    const others = new Set(other.support);
    return one.support.filter((fact) => !others.has(fact));
  };
  const step = (proof: Proof, { text, children }: GraphNode) =>
    JSON.stringify([text, ...children.map((child) => nodeOf(proof, child).text)]);
  const steps = new Set(earlier.nodes.map((node) => step(earlier, node)));
  const facts = new Set(earlier.nodes.map((node) => node.text));
  // Where a very large proof was cut off, nothing is known of the step.
  const isCutOff = (node: GraphNode) => node.kind === "derived" && !node.children.length;
  const unknown = new Set([...earlier.nodes, ...later.nodes].filter(isCutOff).map((n) => n.text));
  const changed = [...later.nodes.entries()]
    .filter(
      ([, node]) =>
        !facts.has(node.text) || !(unknown.has(node.text) || steps.has(step(later, node))),
    )
    .map(([index]) => index);
  return {
    gained: without(later, earlier),
    lost: without(earlier, later),
    changed: new Set(changed),
    forks: changed.filter((index) => facts.has(nodeOf(later, index).text)),
  };
}
