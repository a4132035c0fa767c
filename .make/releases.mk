# The integration tests and the package on other Debian releases, each in a root of its own; and
# renders against sweepd's own last release.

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

# The last release comes out of git's history. RELEASE_BUILD may name a folder with its sweepctl.
RELEASE        ?= f47eb4c
RELEASE_SOURCE := $(BUILD)/release-$(RELEASE)
RELEASE_BUILD  ?= $(RELEASE_SOURCE)/build

$(RELEASE_SOURCE)/Makefile:
	@rm -rf $(@D) $(@D).draft && mkdir -p $(@D).draft
	git archive -o $(@D).tar $(RELEASE)
	tar -xf $(@D).tar -C $(@D).draft
	@rm $(@D).tar && mv $(@D).draft $(@D)

$(RELEASE_SOURCE)/build/sweepctl: $(RELEASE_SOURCE)/Makefile
	$(MAKE) -s -C $(RELEASE_SOURCE) BUILD=build WERROR= build/sweepctl

.PHONY: test-release
test-release:
	@.make/need.sh build test
	$(MAKE) -s $(BUILD)/sweepctl $(RELEASE_SOURCE)/Makefile $(RELEASE_BUILD)/sweepctl
	SWEEPD_BUILD=$(abspath $(BUILD)) SWEEPD_RELEASE_SOURCE=$(abspath $(RELEASE_SOURCE)) \
	    SWEEPD_RELEASE_BUILD=$(abspath $(RELEASE_BUILD)) \
	    $(PYTEST) --timeout=240 tests/release $(PYTEST_FLAGS)
