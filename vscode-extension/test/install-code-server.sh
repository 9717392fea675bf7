#!/bin/sh
# Install code-server, which is VS Code served to a browser, into the folder $1.
# Its own install script fetches prebuilt binaries, so the few steps that matter are done here.
set -eu

version=4.100.3
folder=$1

if ! command -v chromium >/dev/null || ! command -v rg >/dev/null; then
    if [ "$(id -u)" != 0 ] || ! command -v apt-get >/dev/null; then
        echo "The editor test needs chromium and ripgrep (rg) on the PATH." >&2
        exit 1
    fi
    apt-get update -qq
    DEBIAN_FRONTEND=noninteractive apt-get install -y -qq --no-install-recommends \
        chromium ripgrep fonts-dejavu-core >/dev/null
fi

if [ "$(cat "$folder/installed" 2>/dev/null)" = $version ]; then
    exit 0
fi
mkdir -p "$folder"
cd "$folder"
rm -rf node_modules installed
echo '{"private": true}' >package.json

export npm_config_audit=false npm_config_fund=false npm_config_loglevel=error
# Native modules build against the headers of the Node.js that is installed.
npm_config_nodedir=$(node -p 'path.resolve(fs.realpathSync(process.execPath), "../..")')
export npm_config_nodedir

npm install --ignore-scripts --save-exact code-server@$version
npm_config_build_from_source=true npm rebuild argon2
cd node_modules/code-server/lib/vscode
npm install --omit=dev --ignore-scripts
(cd extensions && npm install --omit=dev --ignore-scripts)
ln -s node_modules node_modules.asar
npm rebuild @vscode/spdlog native-watchdog
mkdir -p node_modules/@vscode/ripgrep/bin
ln -s "$(command -v rg)" node_modules/@vscode/ripgrep/bin/rg

echo $version >"$folder/installed"
