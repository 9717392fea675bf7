/** Starts the server, and ties the commands, the status item and the proof graph to it. */

import * as vscode from "vscode";
import { type LanguageClient, TextDocumentContentRefreshRequest } from "vscode-languageclient/node";
import { createClient } from "./client";
import { showChanges, showProfile, showUses } from "./debugging";
import * as dialects from "./dialects";
import { ProofGraph, type Question } from "./graph";
import { findServer, type Installation, SetupError } from "./install";
import { filter } from "./lists";
import { Pages } from "./pages";
import { rememberIn } from "./picker";
import type { Place, RelationInfo } from "./protocol";
import {
  askAbout,
  attachFacts,
  contextAtCursor,
  explain,
  pickFact,
  search,
  showAnswers,
} from "./questions";
import { RelationsView } from "./relations";
import { Reopener } from "./reopening";
import { keyOf, Screen } from "./screen";
import { StatusItem } from "./status";
import { Tests } from "./testing";
import { openManual, openPlace } from "./views";

/** The server is not started again after this many crashes within this time. */
const MOST_CRASHES = 4;
const CRASH_MILLISECONDS = 180_000;

/** The running client, once it has started. Starts and stops queue up on it. */
let running: Promise<LanguageClient | undefined> = Promise.resolve(undefined);

export function activate(context: vscode.ExtensionContext): void {
  locateSchema(context);
  const log = vscode.window.createOutputChannel("whydl", { log: true });
  const screen = new Screen();
  const pages = new Pages(screen);
  const status = new StatusItem(screen);
  const graph = new ProofGraph(context.extensionUri, screen);
  const relations = new RelationsView(screen);
  const reopener = new Reopener(context.workspaceState, screen, graph);
  const tests = new Tests(() => running);
  rememberIn(context.workspaceState);
  let crashes: number[] = [];

  async function start(): Promise<LanguageClient | undefined> {
    screen.disconnect("starting");
    try {
      await vscode.workspace.fs.createDirectory(context.globalStorageUri);
      const server = await findServer(installation(context, log));
      log.info(`Starting ${[server.command, ...server.args].join(" ")}`);
      let hasStarted = false;
      const client = createClient(server, context.globalStorageUri.fsPath, log, () => {
        if (hasStarted) {
          void recover();
        }
      });
      screen.listenTo(client);
      await client.start().catch(() => {
        throw new SetupError(
          `The whydl server, ${server.command}, did not start. The log has its output. ` +
            "Reinstall it, or name another in whydl.serverPath.",
          "whydl.serverPath",
        );
      });
      hasStarted = true;
      client.onRequest(TextDocumentContentRefreshRequest.type, ({ uri }) =>
        pages.renew(vscode.Uri.parse(uri)),
      );
      await screen.connect(client);
      void reopener.reopen();
      tests.listSoon();
      return client;
    } catch (error) {
      screen.disconnect("stopped");
      void reportFailure(error as Error, log);
      return undefined;
    }
  }

  /** Starts the server again after a crash, unless it keeps crashing. */
  async function recover(): Promise<void> {
    crashes = [...crashes.filter((time) => Date.now() - time < CRASH_MILLISECONDS), Date.now()];
    if (crashes.length >= MOST_CRASHES) {
      running = deactivate().then(() => (screen.disconnect("stopped"), undefined));
      const message = "The whydl server keeps crashing, and was not started again.";
      return reportFailure(new SetupError(message, "whydl"), log);
    }
    void restart();
    const message = "The whydl server crashed, and was started again.";
    log.error(message);
    if (await vscode.window.showWarningMessage(message, "Show log")) {
      log.show();
    }
  }

  function restart(): Promise<unknown> {
    screen.disconnect("starting");
    running = deactivate().then(start);
    return running;
  }

  const withClient =
    <Args extends unknown[]>(action: (client: LanguageClient, ...args: Args) => unknown) =>
    async (...args: Args) => {
      const client = (await running) ?? (await restart().then(() => running));
      if (client) {
        await action(client, ...args);
      }
    };

  async function showProofGraph(client: LanguageClient, given?: Question | vscode.Uri) {
    if (given && "fact" in given) {
      return graph.show(given);
    }
    const at = await contextAtCursor(client);
    const fact = at && (at.fact ?? at.subject ?? (await pickFact(client, at, "Show proof graph")));
    if (fact) {
      // On a page, the graph has that page's class of tree and order of supports.
      const uri = vscode.window.activeTextEditor?.document.uri;
      await graph.show({ ...(uri && screen.pages.get(keyOf(uri))), program: at.program, fact });
    }
  }

  const commands = {
    "whydl.explain": withClient(explain),
    "whydl.askAbout": withClient(askAbout),
    "whydl.showAnswers": withClient(showAnswers),
    "whydl.searchFacts": withClient((client) => search(client, relations.program)),
    "whydl.showUses": withClient(showUses),
    "whydl.showProfile": withClient(showProfile),
    "whydl.showChanges": withClient(showChanges),
    "whydl.explainFailure": withClient(tests.explain.bind(tests)),
    "whydl.filter": withClient(filter),
    "whydl.evaluateAll": () => relations.load(true),
    "whydl.openDeclaration": (relation: RelationInfo) => openPlace(relation.place),
    "whydl.attachFacts": withClient(attachFacts),
    "whydl.showProofGraph": withClient(showProofGraph),
    "whydl.restartServer": async () => void (await restart()),
    "whydl.showLog": () => log.show(),
    "whydl.openExample": () => openExample(context),
    "whydl.showMenu": () => status.showMenu(),
    "whydl.openPlace": (place: Place) => openPlace(place),
    "whydl.openManual": openManual,
  };
  context.subscriptions.push(
    log,
    screen,
    pages,
    status,
    graph,
    relations,
    reopener,
    tests,
    ...Object.entries(commands).map(([name, run]) => vscode.commands.registerCommand(name, run)),
    vscode.window.onDidChangeVisibleTextEditors(() => dialects.onShow(screen)),
    screen.onDidChange(() => dialects.onShow(screen)),
    vscode.workspace.onDidCloseTextDocument(dialects.onClose),
    vscode.workspace.onDidGrantWorkspaceTrust(restart),
    vscode.workspace.onDidChangeConfiguration((change) => {
      if (["whydl.serverPath", "whydl.pythonPath"].some((s) => change.affectsConfiguration(s))) {
        void restart();
      }
    }),
  );
  void restart();
}

export async function deactivate(): Promise<void> {
  const client = await running;
  await client?.dispose().catch(() => undefined);
}

/** Some TOML extensions take the URL of a contributed schema as it is, so it must be absolute. */
function locateSchema(context: vscode.ExtensionContext): void {
  type Manifest = { contributes: { tomlValidation: { url: string }[] } };
  for (const schema of (context.extension.packageJSON as Manifest).contributes.tomlValidation) {
    Reflect.set(schema, "url", new URL(schema.url, `${context.extensionUri.toString()}/`).href);
  }
}

function installation(
  context: vscode.ExtensionContext,
  log: vscode.LogOutputChannel,
): Installation {
  // Both settings have the scope "machine", so VS Code ignores a workspace's values for them.
  const settings = vscode.workspace.getConfiguration("whydl");
  return {
    serverPath: settings.get("serverPath", "").trim(),
    pythonPath: settings.get("pythonPath", "").trim(),
    bundle: context.asAbsolutePath("dist"),
    storage: context.globalStorageUri.fsPath,
    log: (line) => log.info(line),
    withProgress: (work) =>
      vscode.window.withProgress(
        {
          location: vscode.ProgressLocation.Notification,
          title: "Setting up whydl",
          cancellable: true,
        },
        (progress, token) => {
          const controller = new AbortController();
          token.onCancellationRequested(() => controller.abort());
          return work((message) => progress.report({ message }), controller.signal);
        },
      ),
  };
}

async function reportFailure(error: Error, log: vscode.LogOutputChannel): Promise<void> {
  log.error(error.message);
  const known = error instanceof SetupError;
  const message = known ? error.message : `whydl could not start: ${error.message}`;
  const choice = await vscode.window.showErrorMessage(message, "Try again", "Settings", "Show log");
  if (choice === "Try again") {
    await vscode.commands.executeCommand("whydl.restartServer");
  } else if (choice === "Settings") {
    const setting = known ? error.setting : "whydl";
    await vscode.commands.executeCommand("workbench.action.openSettings", setting);
  } else if (choice === "Show log") {
    log.show();
  }
}

async function openExample(context: vscode.ExtensionContext): Promise<void> {
  const file = vscode.Uri.joinPath(context.extensionUri, "media", "walkthrough", "example.dl");
  const content = new TextDecoder().decode(await vscode.workspace.fs.readFile(file));
  const document = await vscode.workspace.openTextDocument({ language: "datalog", content });
  await vscode.window.showTextDocument(document, vscode.ViewColumn.Beside);
}
