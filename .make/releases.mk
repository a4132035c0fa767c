# The integration tests and the package on other Debian releases, each in a root of its own.

ROOTS ?= $(BUILD)/roots

.PHONY: test-debian13 test-sid
test-debian13: SUITE := trixie
test-sid: SUITE := sid
test-debian13 test-sid: $(NODE_MODULES)
	@.make/need.sh root
	.make/debian-root.sh $(SUITE) $(ROOTS)/$(SUITE) 'build run test' sh -c \
	    'make -s -j$$(nproc) "$$@" all && make -s "$$@" test-integration' make \
	    BUILD=/var/tmp/build WERROR='$(WERROR)' PYTEST_FLAGS='$(subst ','\'',$(PYTEST_FLAGS))'

# The package for a release, built there and checked by that release's lintian.
$(BUILD)/deb-%/sweepd.deb: $(shell find $(PACKAGE_SOURCES) -type f 2>/dev/null)
	@.make/need.sh root
	.make/debian-root.sh $* $(ROOTS)/$* 'build package' sh -c \
	    'make -s deb BUILD=$$0 && lintian --allow-root --fail-on error $$0/deb/sweepd_*.deb' \
	    /var/tmp/build
	install -Dm644 $(ROOTS)/$*/var/tmp/build/deb/sweepd_*.deb $@
