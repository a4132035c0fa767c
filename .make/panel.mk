# The panel's files are compiled into the daemon. Its linters are the only use of Node.

PANEL_FILES := $(sort $(wildcard daemon/web/panel/*.html daemon/web/panel/*.css daemon/web/panel/*.js))

$(BUILD)/generated/panel.inc: $(PANEL_FILES) daemon/web/panel
	@mkdir -p $(@D)
	for file in $(PANEL_FILES); do \
	    echo "{\"$${file##*/}\", (const char[]){"; $(call as_bytes,$$file); echo "0}},"; \
	done >$@

generated $(BUILD)/obj/daemon/web/routes.o: $(BUILD)/generated/panel.inc

.PHONY: lint-js
lint-all: lint-js
lint-js: $(NODE_MODULES)
	tests/node_modules/.bin/eslint -c tests/eslint.config.mjs daemon/web/panel tests/integration
	tests/node_modules/.bin/tsc -p tests/tsconfig.json
