# The npm packages that the integration tests and the linters use. Building needs none of them.

NODE_MODULES := tests/node_modules/.package-lock.json

$(NODE_MODULES): tests/package.json tests/package-lock.json
	@.make/need.sh npm
	cd tests && npm ci --omit=optional --ignore-scripts --no-audit --no-fund
	@touch $@

test-integration lint-all: $(NODE_MODULES)
