/** The box that a question is typed into. It searches the facts meanwhile, and remembers. */

import * as vscode from "vscode";
import type { LanguageClient } from "vscode-languageclient/node";
import type { Findings } from "./protocol";
import { ask, asLabel, counted } from "./requests";

/** A fact or query to ask about, a relation to list, or text to list all the matches of. */
export interface Choice {
  kind: "question" | "relation" | "search";
  text: string;
  /** For a search: evaluate every relation first. */
  thorough?: boolean;
}

export interface Prompt {
  title: string;
  program: string;
  /** The query whose answers come first. */
  query?: string | null;
  /** What the box starts with, and other questions to offer until something is typed. */
  start?: string;
  offers?: string[];
  /** Whether only a fact will do, so that there is no way on to a list. */
  needsFact?: boolean;
}

type Item = vscode.QuickPickItem & { choice?: Choice };

const REMEMBERED = 20;
const WHOLE_ATOM = /\)[\s.?]*$/;
const NOTHING: Findings = {
  isQuestion: false,
  facts: [],
  shown: [],
  total: 0,
  relations: [],
  unsearched: [],
  note: "",
};

let memory: vscode.Memento | undefined;

export function rememberIn(state: vscode.Memento): void {
  memory = state;
}

function recent(program: string): Choice[] {
  return memory?.get<Choice[]>(`choices ${program}`) ?? [];
}

function remember(program: string, choice: Choice): void {
  const others = recent(program).filter(({ text }) => text !== choice.text);
  void memory?.update(`choices ${program}`, [choice, ...others].slice(0, REMEMBERED));
}

function item(choice: Choice, description?: string, icon = ""): Item {
  return { choice, label: icon + asLabel(choice.text), description, alwaysShow: true };
}

function section(label: string, items: Item[]): Item[] {
  return items.length ? [{ label, kind: vscode.QuickPickItemKind.Separator }, ...items] : [];
}

/** What was typed is always the first choice. A whole atom is a question even if it is wrong. */
function itemsFor(prompt: Prompt, typed: string, found: Findings | undefined): Item[] {
  const { shown, total, relations, unsearched, note, isQuestion } = found ?? NOTHING;
  const question = (text: string, about?: string, icon?: string) =>
    item({ kind: "question", text }, about, icon);
  const isWhole = isQuestion || prompt.needsFact || WHOLE_ATOM.test(typed);
  const matches = found ? `list the ${counted(total, "fact")} found` : "search";
  const search = item({ kind: "search", text: typed }, matches, "$(search) ");
  const first = isWhole ? [question(typed, "as typed")] : [search];
  if (isWhole && !isQuestion && total && !prompt.needsFact) {
    first.push(search);
  }
  const warning: Item = { label: `$(warning) ${asLabel(note)}`, alwaysShow: true };
  if (unsearched.length && !prompt.needsFact) {
    warning.choice = { kind: "search", text: typed, thorough: true };
    warning.detail = "Evaluate them, and search again";
  }
  const isUntouched = !typed || typed === prompt.start;
  const isOther = (text: string) => text !== typed;
  const earlier = recent(prompt.program)
    .filter(({ kind }) => kind === "question" || !prompt.needsFact)
    .filter(({ text }) => isOther(text) && (isUntouched || text.includes(typed)))
    .slice(0, typed ? 3 : 8);
  const offers = (isUntouched ? (prompt.offers ?? []) : []).filter(isOther);
  const named = (prompt.needsFact ? [] : relations).map(({ name, size }) => {
    const about = size === null ? "not evaluated" : counted(size, "fact");
    return item({ kind: "relation", text: name }, about, "$(table) ");
  });
  const share = total > shown.length ? `${shown.length} of ` : "";
  return [
    ...(typed ? first : []),
    ...(typed && note ? [warning] : []),
    ...section(
      "recently asked",
      earlier.map((choice) => item(choice, undefined, "$(history) ")),
    ),
    ...section(
      "queries",
      offers.map((text) => question(text)),
    ),
    ...section("relations", named),
    ...section(
      share + counted(total, "fact"),
      shown.filter(isOther).map((fact) => question(fact)),
    ),
  ];
}

export function pick(client: LanguageClient, prompt: Prompt): Promise<Choice | undefined> {
  const picker = vscode.window.createQuickPick<Item>();
  picker.title = prompt.title;
  picker.placeholder = "A fact, a query, or any part of a name or a value";
  picker.value = prompt.start ?? "";
  // VS Code would otherwise rank the items by its own idea of a match.
  Reflect.set(picker, "sortByLabel", false);
  const { program, query } = prompt;
  let shown: string | undefined;
  let searching = Promise.resolve();

  const draw = (typed: string, found?: Findings) => {
    shown = typed;
    picker.busy = !found;
    picker.items = itemsFor(prompt, typed, found);
  };
  /** One search runs at a time, and the next is for whatever has been typed by then. */
  const search = () => {
    const typed = picker.value.trim();
    const timer = setTimeout(() => typed === picker.value.trim() && draw(typed), 150);
    searching = searching.then(async () => {
      if (typed === picker.value.trim()) {
        const found = await ask<Findings>(client, "whydl.search", { program, query, typed }).catch(
          (error: Error) => ({ ...NOTHING, note: `Not searched: ${error.message}` }),
        );
        if (typed === picker.value.trim()) {
          draw(typed, found);
        }
      }
      clearTimeout(timer);
    });
  };
  picker.onDidChangeValue(search);
  return new Promise((resolve) => {
    picker.onDidAccept(async () => {
      // Items that are still on show may belong to an earlier text.
      const typed = picker.value.trim();
      let chosen = shown === typed ? picker.selectedItems[0] : undefined;
      if (typed && (!chosen || (picker.busy && chosen.choice?.text === typed))) {
        // Only the server can tell a name that is a question from text to search for.
        const isWhole = WHOLE_ATOM.test(typed);
        await (isWhole ? undefined : searching);
        chosen = isWhole ? itemsFor(prompt, typed, undefined)[0] : picker.items[0];
      }
      if (chosen?.choice) {
        if (chosen.choice.text) {
          remember(program, chosen.choice);
        }
        resolve(chosen.choice);
        picker.hide();
      }
    });
    picker.onDidHide(() => {
      resolve(undefined);
      picker.dispose();
    });
    draw(picker.value.trim());
    picker.show();
    search();
  });
}
