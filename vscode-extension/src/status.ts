/** The status bar item, which follows the program of the active editor. */

import * as path from "node:path";
import * as vscode from "vscode";
import type { Screen } from "./screen";

const LOOKS = {
  evaluating: "$(sync~spin) whydl: evaluating",
  ready: "$(check) whydl: ready",
  outOfDate: "$(warning) whydl: out of date",
  notEvaluated: "$(circle-slash) whydl: not evaluated",
  starting: "$(sync~spin) whydl: starting",
  stopped: "$(error) whydl: not running",
};

const ABOUT_A_PROGRAM = [
  { label: "Profile the rules", command: "whydl.profile" },
  { label: "What changed?", command: "whydl.showChanges" },
  { label: "Attach facts", command: "whydl.attachFacts" },
];

export class StatusItem implements vscode.Disposable {
  private readonly item = vscode.window.createStatusBarItem(
    "status",
    vscode.StatusBarAlignment.Left,
  );
  private readonly listener: vscode.Disposable;

  constructor(private readonly screen: Screen) {
    this.item.name = "whydl";
    this.item.command = "whydl.showMenu";
    this.listener = screen.onDidChange(() => this.draw());
    this.draw();
  }

  private draw(): void {
    const status = this.screen.statusAt();
    const isDatalog = vscode.window.activeTextEditor?.document.languageId.startsWith("datalog");
    if (status) {
      const facts = status.facts ? ` $(database) ${path.basename(status.facts)}` : "";
      const partly = `$(warning) whydl: ${status.unanswered} unanswered`;
      this.item.text = (status.unanswered ? partly : LOOKS[status.state]) + facts;
      this.item.tooltip = status.detail;
    } else if (isDatalog && this.screen.server !== "running") {
      this.item.text = LOOKS[this.screen.server];
      this.item.tooltip = undefined;
    } else {
      this.item.hide();
      return;
    }
    this.item.backgroundColor =
      status?.state === "outOfDate"
        ? new vscode.ThemeColor("statusBarItem.warningBackground")
        : undefined;
    this.item.show();
  }

  async showMenu(): Promise<void> {
    const status = this.screen.statusAt();
    const work =
      status?.state === "evaluating"
        ? { label: "Stop evaluating", command: "whydl.cancel" }
        : { label: "Evaluate again", command: "whydl.evaluate" };
    const choice = await vscode.window.showQuickPick(
      [
        ...(status ? [work, ...ABOUT_A_PROGRAM] : []),
        { label: "Restart server", command: "whydl.restartServer" },
        { label: "Show log", command: "whydl.showLog" },
      ],
      { placeHolder: status?.detail },
    );
    if (choice) {
      await vscode.commands.executeCommand(choice.command, { program: status?.program });
    }
  }

  dispose(): void {
    this.item.dispose();
    this.listener.dispose();
  }
}
