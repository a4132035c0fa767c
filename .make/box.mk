# `make test-box` installs the package in a virtual machine, whose disk is made from a Debian root.

BOX_SUITE ?= trixie
BOX_GUEST  = $(ROOTS)/$(BOX_SUITE)-guest

.PHONY: test-box
test-box: $(BUILD)/deb-$(BOX_SUITE)/sweepd.deb
	@.make/need.sh root test box
	.make/debian-root.sh --online $(BOX_SUITE) $(BOX_GUEST) guest sh -c \
	    'DEBIAN_FRONTEND=noninteractive apt-get -qq -y --no-install-recommends satisfy "$$0" && apt-get clean' \
	    "$$(dpkg-deb -f $< Depends)"
	SWEEPD_PACKAGE=$(abspath $<) SWEEPD_GUEST=$(abspath $(BOX_GUEST)) \
	    $(PYTEST) tests/box $(PYTEST_FLAGS)
