# `make docs` rewrites the generated docs, which are committed so that installing needs no more
# than a compiler. `make lint` fails when they are stale.

.PHONY: docs lint-docs
lint-all: lint-docs

docs lint-docs: $(BUILD)/sweepctl
	@.make/need.sh docs
	$(PYTHON) .make/reference.py $< $(if $(filter lint-%,$@),--check)
