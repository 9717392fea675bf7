// Finding and installing a server, with shell scripts that stand in for Python.

import assert from "node:assert/strict";
import * as fs from "node:fs";
import * as os from "node:os";
import * as path from "node:path";
import { after, beforeEach, test } from "node:test";
import { build } from "esbuild";

const scratch = fs.mkdtempSync(path.join(os.tmpdir(), "whydl-install-"));
const outfile = path.join(scratch, "install.mjs");
const entryPoints = [path.join(import.meta.dirname, "../src/install.ts")];
await build({ entryPoints, outfile, format: "esm" });
const { findServer } = await import(outfile);

let home, setup, commands;

after(() => fs.rmSync(scratch, { recursive: true }));

beforeEach(() => {
  home = fs.mkdtempSync(path.join(scratch, "home-"));
  fs.mkdirSync(path.join(home, "bin"));
  fs.writeFileSync(path.join(home, "whydl-1-py3-none-any.whl"), "one");
  process.env.PATH = path.join(home, "bin");
  commands = [];
  setup = {
    serverPath: "",
    pythonPath: "",
    bundle: home,
    storage: path.join(home, "storage"),
    log: (line) => commands.push(line),
    withProgress: (work) => work(() => {}, new AbortController().signal),
  };
});

function script(name, body = "") {
  fs.writeFileSync(path.join(home, name), `#!/bin/sh\nPATH=/bin:/usr/bin\n${body}`, {
    mode: 0o755,
  });
  return path.join(home, name);
}

function python(
  name,
  { version = "3.12.1", venv = 'mkdir "$4/bin"; cp "$0" "$4/bin/python"', pip },
) {
  const cases = `*utf8*) echo ${version} "$0";; *venv*) ${venv};; *pip*) ${pip ?? ":"};;`;
  script(`bin/${name}`, `case "$2 $3" in ${cases} esac`);
}

const installs = () => commands.filter((line) => line.includes("pip install"));

test("prefers the setting, then the PATH", async () => {
  const [named, found] = [script("named"), script("bin/whydl")];
  assert.equal((await findServer({ ...setup, serverPath: named })).command, named);
  assert.equal((await findServer(setup)).command, found);
  await assert.rejects(findServer({ ...setup, serverPath: `${named}?` }), /whydl.serverPath is/);
});

test("never takes a server from the working folder", async () => {
  script("whydl");
  process.chdir(home);
  process.env.PATH = [".", ""].join(path.delimiter);
  await assert.rejects(findServer(setup), /needs Python 3.11 or later, and none is on the PATH/);
  process.chdir(scratch);
});

test("passes over a Python that is too old, and names it if there is no other", async () => {
  python("python3", { version: "3.9.2" });
  await assert.rejects(findServer(setup), /python3 is 3\.9/);
  python("python3.12", {});
  assert.ok((await findServer(setup)).command.startsWith(setup.storage));
});

test("installs the bundled wheel once, and again when the wheel changes", async () => {
  python("python3", {});
  const first = await findServer(setup);
  assert.deepEqual(await findServer(setup), first);
  assert.equal(installs().length, 1);
  assert.ok(installs()[0].endsWith(path.join(home, "whydl-1-py3-none-any.whl")));

  fs.writeFileSync(path.join(home, "whydl-1-py3-none-any.whl"), "two");
  assert.notDeepEqual(await findServer(setup), first);
});

test("an old environment stays while a window may be running it", async () => {
  python("python3", {});
  const old = path.dirname(path.dirname((await findServer(setup)).command));
  fs.writeFileSync(path.join(home, "whydl-1-py3-none-any.whl"), "two");
  const isKept = async () => (await findServer(setup)) && fs.existsSync(old);
  const mark = path.join(old, `used-by-${process.pid}`);
  fs.renameSync(mark, path.join(old, "aside"));
  assert.ok(await isKept(), "it was superseded only now");
  fs.utimesSync(path.join(old, "superseded"), 0, 0);
  fs.renameSync(path.join(old, "aside"), mark);
  assert.ok(await isKept(), "a live process uses it");
  fs.rmSync(mark);
  assert.ok(!(await isKept()));
});

test("tries the next Python when one cannot make an environment", async () => {
  python("python3", { venv: "echo No module named venv; exit 1" });
  python("python3.14", {});
  assert.ok(fs.existsSync((await findServer(setup)).command));
  assert.equal(fs.readdirSync(setup.storage).length, 1);
});

test("on Windows, a command is found by PATHEXT, and a batch file gets its interpreter", async (t) => {
  const platform = Object.getOwnPropertyDescriptor(process, "platform");
  Object.defineProperty(process, "platform", { value: "win32" });
  t.after(() => Object.defineProperty(process, "platform", platform));
  process.env.PATHEXT = ".VBS;.CMD;.EXE";
  process.env.ComSpec = script("cmd", 'shift 3; exec "$@"');
  const venv = 'mkdir "$4/Scripts"; cp "$0" "$4/Scripts/python.exe"';
  python("python.cmd", { venv });
  assert.match((await findServer(setup)).command, /Scripts\/python\.exe$/);
  script("bin/whydl.vbs");
  const batch = script("bin/whydl.cmd");
  assert.deepEqual(await findServer(setup), {
    command: process.env.ComSpec,
    args: ["/d", "/c", "call", batch, "lsp"],
  });
});

test("a failure gives its cause and what to do, and leaves nothing behind", async () => {
  python("python3", { venv: "echo ensurepip is not available.; exit 1" });
  await assert.rejects(findServer(setup), /ensurepip is not available.*python3-venv/);
  python("python3", { pip: "echo Collecting; echo ERROR: No route to the index >&2; exit 1" });
  await assert.rejects(findServer(setup), /pip \(No route to the index\)\. Check the network/);
  assert.deepEqual(fs.readdirSync(setup.storage), []);
});
