/**
 * Both dialects use `.dl`, but each is a language of its own to VS Code, with its own comment
 * marker and highlighting. The server knows which one a document is in.
 */

import * as vscode from "vscode";
import { LANGUAGES, PAGE_LANGUAGE, SCHEME, type Status } from "./protocol";

const LOOKS_LIKE_SOUFFLE = /^[ \t]*\.(decl|type|comp|init)\s/m;

/** The language last given to each document, so that a user's own choice is not undone. */
const given = new Map<string, string>();

function give(document: vscode.TextDocument, language: string): void {
  const key = document.uri.toString();
  const isProgram = Object.values<string>(LANGUAGES).includes(document.languageId);
  if (isProgram && given.get(key) !== language) {
    given.set(key, language);
    void vscode.languages.setTextDocumentLanguage(document, language);
  }
}

/** A first guess, for the time before the server answers. */
export function onOpen(document: vscode.TextDocument): void {
  if (document.uri.scheme === SCHEME) {
    void vscode.languages.setTextDocumentLanguage(document, PAGE_LANGUAGE);
  } else if (document.languageId === LANGUAGES.textbook && !given.has(document.uri.toString())) {
    if (LOOKS_LIKE_SOUFFLE.test(document.getText())) {
      give(document, LANGUAGES.souffle);
    }
  }
}

export function onClose(document: vscode.TextDocument): void {
  // A change of language is also reported as a close.
  if (document.isClosed) {
    given.delete(document.uri.toString());
  }
}

export function onStatus(status: Status): void {
  const uris = new Set(status.documents.map((uri) => vscode.Uri.parse(uri).toString()));
  for (const document of vscode.workspace.textDocuments) {
    if (uris.has(document.uri.toString())) {
      give(document, LANGUAGES[status.dialect]);
    }
  }
}
