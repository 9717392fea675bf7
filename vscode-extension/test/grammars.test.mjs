// The TextMate grammars, run by the tokenizer that VS Code uses.

import assert from "node:assert/strict";
import * as fs from "node:fs";
import { createRequire } from "node:module";
import { test } from "node:test";
import oniguruma from "vscode-oniguruma";
import textmate from "vscode-textmate";

const read = (name) => fs.readFileSync(createRequire(import.meta.url).resolve(name));
await oniguruma.loadWASM(read("vscode-oniguruma/release/onig.wasm"));

const grammars = ["souffle", "textbook", "explanation"].map((name) =>
  JSON.parse(read(`../../grammars/${name}.tmLanguage.json`)),
);
const registry = new textmate.Registry({
  onigLib: Promise.resolve({
    createOnigScanner: (patterns) => new oniguruma.OnigScanner(patterns),
    createOnigString: (text) => new oniguruma.OnigString(text),
  }),
  loadGrammar: async (scope) => grammars.find((grammar) => grammar.scopeName === scope),
});

/** Checks how the innermost scope begins, where each key of `expected` first stands in `text`. */
async function check(scope, text, expected) {
  const grammar = await registry.loadGrammar(scope);
  const scopes = [];
  let state = textmate.INITIAL;
  for (const line of text.split("\n")) {
    const { tokens, ruleStack } = grammar.tokenizeLine(line, state);
    state = ruleStack;
    for (let column = 0; column <= line.length; column++) {
      scopes.push(tokens.findLast((token) => token.startIndex <= column).scopes.at(-1));
    }
  }
  for (const [piece, start] of Object.entries(expected)) {
    const found = scopes[text.indexOf(piece)];
    assert.ok(found?.startsWith(start), `${piece} is ${found}, not ${start}`);
  }
}

test("highlights the Soufflé dialect", () =>
  check(
    "source.datalog.souffle",
    `#include "lib.dl"
.type Tree = Leaf {} | Node { left: Tree }
  even(k) :- odd(k).
.decl edge(from: symbol, weight: number) eqrel
/// @label {from} goes
g.path(x, n % 2) :- !edge(x, _), n = count : { edge("a\\"//b", 1.5) }. // remark
//?- ask(y).
// ?- unasked(y).`,
    {
      "#include": "keyword.control.directive",
      Tree: "entity.name.type",
      even: "entity.name.function",
      "edge(from": "entity.name.function",
      weight: "variable.parameter",
      number: "entity.name.type",
      eqrel: "storage.modifier",
      "@label": "storage.type",
      "g.path": "entity.name.function",
      "%": "keyword.operator",
      "2)": "constant.numeric",
      count: "keyword.control.aggregate",
      '//b"': "string",
      remark: "comment",
      "ask(y)": "entity.name.function",
      unasked: "comment",
    },
  ));

test("highlights the textbook dialect", () =>
  check(
    "source.datalog",
    `%* block
still *% path(X, ann) :- edge(X, "50%"), not far(X). % remark
%?- ask(Y).
% ?- unasked(Y).`,
    {
      still: "comment.block",
      path: "entity.name.function",
      "X,": "variable",
      ann: "constant.other.symbol",
      '%")': "string.quoted",
      not: "keyword.control.negation",
      remark: "comment",
      "ask(Y)": "entity.name.function",
      unasked: "comment",
    },
  ));

test("a name that is being typed is in no string or comment, where completion is off", async () => {
  for (const [scope, lines] of Object.entries({
    "source.datalog": ["ed", "path(X, Y) :- ed", "p(X) :- q(X), not ed", "%?- ed", "?- ed"],
    "source.datalog.souffle": ["ed", "path(x, y) :- ed", "//?- ed", ".output ed"],
  })) {
    const grammar = await registry.loadGrammar(scope);
    for (const line of lines) {
      const { scopes } = grammar.tokenizeLine(line, textmate.INITIAL).tokens.at(-1);
      assert.doesNotMatch(scopes.join(" "), /\b(string|comment|regex)\b/, line);
    }
  }
});

test("highlights a page", () =>
  check("source.datalog.explanation", '// Support 1: 1 fact\n  └─ edge("a // b")  // e.facts:1', {
    Support: "markup.heading",
    edge: "entity.name.function",
    "// b": "string",
    "e.facts": "comment",
  }));

test("highlights the brief form", () =>
  check(
    "source.datalog.explanation",
    `r1  wet(40)
+   ├─ wet(39)
    │  └┈ 39 steps by r2, r3 from damp(0)
│  └┈ 7 steps from dry(1)  +
// and any one of these 2:
⎧ step(1, 2).`,
    {
      r1: "entity.name.tag",
      "+  ": "entity.name.tag",
      "└┈": "punctuation",
      "39 steps": "comment",
      r3: "entity.name.tag",
      damp: "entity.name.function",
      "7 steps": "comment",
      "+\n": "entity.name.tag",
      "and any": "markup.heading",
      "⎧": "punctuation",
      "step(1": "entity.name.function",
    },
  ));
