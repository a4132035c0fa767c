# `make lint` runs every target that is a prerequisite of lint-all; a topic adds its own.

project_files = $(shell find dsp config daemon tests systemd debian .ci .make \
    -name node_modules -prune -o -type f \( $1 \) -print 2>/dev/null)
FILES ?= $(call project_files,-name '*.c')

.PHONY: lint lint-all lint-format lint-scripts lint-layers tidy
lint:
	@.make/need.sh build test lint docs
	$(MAKE) -j$$(nproc) -O lint-all

lint-all: lint-format lint-scripts lint-layers tidy

lint-format:
	clang-format --dry-run -Werror $(call project_files,-name '*.[ch]')

lint-scripts:
	shellcheck $(call project_files,-name '*.sh' -o -name '*.bash' -o -path .ci/run \
	    -o -name '*.postinst' -o -name '*.postrm' -o -name '*.prerm')
	$(PYTHON) -m flake8 tests .make

lint-layers: all
	$(PYTHON) .make/layers.py $(BUILD)

tidy: $(FILES:%=tidy/%)

# The analyzer's default budget of paths takes minutes on unrolled kernels.
tidy/%: generated
	@echo clang-tidy $*
	@clang-tidy --quiet $* -- $(SOURCE_FLAGS) -Xclang -analyzer-config -Xclang max-nodes=20000 \
	    -fno-caret-diagnostics
