# The integration tests on other Debian releases, each built and run in a root of its own.

ROOTS ?= $(BUILD)/roots

.PHONY: test-debian13 test-sid
test-debian13: SUITE := trixie
test-sid: SUITE := sid
test-debian13 test-sid: $(NODE_MODULES)
	@.make/need.sh root
	.make/debian-root.sh $(SUITE) $(ROOTS)/$(SUITE) 'build run test' sh -c \
	    'make -s -j$$(nproc) "$$@" all && make -s "$$@" test-integration' make \
	    BUILD=/var/tmp/build WERROR='$(WERROR)' PYTEST_FLAGS='$(subst ','\'',$(PYTEST_FLAGS))'
