// Bundles the extension and the proof graph into dist/, beside the grammars and the licences.

import * as fs from "node:fs";
import { build } from "esbuild";

const shared = { bundle: true, minify: true, outdir: "dist", metafile: true, logLevel: "warning" };
const bundles = await Promise.all([
  build({
    ...shared,
    entryPoints: ["src/extension.ts"],
    platform: "node",
    target: "node20",
    external: ["vscode"],
  }),
  build({ ...shared, entryPoints: ["webview/graph.ts", "webview/graph.css"], target: "chrome120" }),
]);

fs.mkdirSync("dist/grammars", { recursive: true });
for (const name of fs.readdirSync("../grammars").filter((name) => name.endsWith(".json"))) {
  fs.copyFileSync(`../grammars/${name}`, `dist/grammars/${name}`);
}

const inputs = bundles.flatMap((bundle) => Object.keys(bundle.metafile.inputs));
const packages = inputs.flatMap((input) => /^.*node_modules\/(?:@[^/]+\/)?[^/]+/.exec(input) ?? []);
const notices = [...new Set(packages)].sort().map((folder) => {
  const { name, version } = JSON.parse(fs.readFileSync(`${folder}/package.json`, "utf8"));
  const licence = fs.readdirSync(folder).find((file) => /^licen[cs]e/i.test(file));
  return `${name} ${version}\n\n${fs.readFileSync(`${folder}/${licence}`, "utf8")}`;
});
fs.writeFileSync("dist/third-party-licences.txt", notices.join(`\n${"-".repeat(80)}\n`));
fs.copyFileSync("../LICENSE", "LICENSE");
