# The VS Code extension. The root Makefile includes this file, and defines VENV and PYTHON.

EXTENSION := vscode-extension
EXTENSION_MODULES := $(EXTENSION)/node_modules/.package-lock.json
CODE_SERVER ?= $(or $(XDG_CACHE_HOME),$(HOME)/.cache)/whydl/code-server

.PHONY: vsix lint-extension test-editor screenshots

$(EXTENSION_MODULES): $(EXTENSION)/package-lock.json
	cd $(EXTENSION) && npm ci --ignore-scripts --no-audit --no-fund --loglevel=error

vsix: $(VENV) $(EXTENSION_MODULES) ## Package the VS Code extension as dist/whydl.vsix
	rm -rf $(EXTENSION)/dist
	$(PYTHON) -m build --wheel --outdir $(EXTENSION)/dist --quiet .
	mkdir -p dist
	cd $(EXTENSION) && npm run --silent build && npx --no-install vsce package --no-dependencies \
		--allow-missing-repository --no-rewrite-relative-links --out ../dist/whydl.vsix

lint-extension: $(EXTENSION_MODULES) ## Check the extension with tsc, ESLint and Prettier
	cd $(EXTENSION) && npm run --silent lint

test-editor: vsix ## Test the packaged extension in real VS Code; screenshots go to build/screenshots
	rm -rf build/screenshots
	sh $(EXTENSION)/test/install-code-server.sh "$(CODE_SERVER)"
	cd $(EXTENSION) && CODE_SERVER="$(CODE_SERVER)" PYTHON="$(abspath $(PYTHON))" \
		node --test --test-concurrency=1 --test-reporter=spec test/*.test.mjs

screenshots: test-editor ## Renew the pictures in docs/images from the editor test
	mkdir -p docs/images
	cp build/screenshots/hover-dark.png docs/images/hover.png
	cp build/screenshots/why-dark.png docs/images/explanation.png
	cp build/screenshots/rule-counts-light.png docs/images/rule-counts.png
	cp build/screenshots/proof-graph-light.png docs/images/proof-graph.png
