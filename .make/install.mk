# `make install` and `make uninstall` honour PREFIX and DESTDIR. Neither touches a config that is
# there already, or saved state.

PREFIX     ?= /usr/local
BINDIR     ?= $(PREFIX)/bin
DATADIR    ?= $(PREFIX)/share
UNITDIR    ?= $(PREFIX)/lib/systemd/system
SYSCONFDIR ?= $(if $(filter /usr /usr/local,$(PREFIX)),,$(PREFIX))/etc

SYSTEM_UNITS := sweepd sweepd-pipewire sweepd-wireplumber
EXAMPLES     := $(shell cd config && find examples -type f)
MAN_PAGES    := sweepd.8 sweepctl.1 sweepd.conf.5
man_path      = $(DESTDIR)$(DATADIR)/man/man$(subst .,,$(suffix $1))/$1
COMPLETIONS   = $(DESTDIR)$(DATADIR)/bash-completion/completions
USER_UNIT     = $(DESTDIR)$(PREFIX)/lib/systemd/user/sweepd.service
SYSUSERS      = $(DESTDIR)$(PREFIX)/lib/sysusers.d/sweepd.conf
CONFIG        = $(DESTDIR)$(SYSCONFDIR)/sweepd/sweepd.conf

install_unit = sed -e 's|@BINDIR@|$(BINDIR)|; s|@DATADIR@|$(DATADIR)|; s|@SYSCONFDIR@|$(SYSCONFDIR)|' \
    $3 $1 | install -Dm644 /dev/stdin $2

# An instance is the same unit, with a config and a state folder of its own.
AS_TEMPLATE := -e 's|/sweepd.conf$$|/%i.conf|; s|^StateDirectory=.*|&@%i|; s|^Description=.*|& (%i)|'

.PHONY: install uninstall deb
install: all
	install -Dm755 -t $(DESTDIR)$(BINDIR) $(BUILD)/sweepd $(BUILD)/sweepctl
	$(foreach unit,$(SYSTEM_UNITS),\
	    $(call install_unit,systemd/$(unit).service.in,$(DESTDIR)$(UNITDIR)/$(unit).service) &&) :
	$(call install_unit,systemd/sweepd.service.in,$(DESTDIR)$(UNITDIR)/sweepd@.service,$(AS_TEMPLATE))
	$(call install_unit,systemd/user/sweepd.service.in,$(USER_UNIT))
	install -Dm755 -t $(DESTDIR)$(DATADIR)/sweepd systemd/wireplumber.sh
	install -Dm644 systemd/sweepd.sysusers $(SYSUSERS)
	test -e $(CONFIG) || install -Dm644 config/sweepd.conf $(CONFIG)
	for file in $(EXAMPLES); do \
	    install -Dm644 config/$$file $(DESTDIR)$(DATADIR)/sweepd/$$file || exit; \
	done
	$(foreach page,$(MAN_PAGES),install -Dm644 docs/man/$(page) $(call man_path,$(page)) &&) :
	install -Dm644 daemon/tool/completion.bash $(COMPLETIONS)/sweepctl
	ln -sf sweepctl $(COMPLETIONS)/sweepd
	@test -n "$(DESTDIR)" || \
	    echo "Before you use the system unit, run: systemd-sysusers && systemctl daemon-reload"

uninstall:
	rm -f $(DESTDIR)$(BINDIR)/sweepd $(DESTDIR)$(BINDIR)/sweepctl $(USER_UNIT) $(SYSUSERS) \
	    $(patsubst %,$(DESTDIR)$(UNITDIR)/%.service,$(SYSTEM_UNITS) sweepd@) \
	    $(foreach page,$(MAN_PAGES),$(call man_path,$(page))) $(COMPLETIONS)/sweepctl $(COMPLETIONS)/sweepd
	rm -rf $(DESTDIR)$(DATADIR)/sweepd
	! cmp -s config/sweepd.conf $(CONFIG) || rm $(CONFIG)

PACKAGE_SOURCES := Makefile .make LICENSE README.md config daemon debian docs dsp systemd

# In a copy, because dpkg-buildpackage writes beside and into the source tree.
deb:
	@.make/need.sh build package
	rm -rf $(BUILD)/deb && mkdir -p $(BUILD)/deb/sweepd
	cp -a $(PACKAGE_SOURCES) $(BUILD)/deb/sweepd
	cd $(BUILD)/deb/sweepd && env -u MAKEFLAGS -u MAKELEVEL -u BUILD dpkg-buildpackage -b -uc -us
	@echo "The package is" $(BUILD)/deb/sweepd_*.deb

.PHONY: test-system
test-system: deb
	@.make/need.sh run test system
	SWEEPD_BUILD=$(abspath $(BUILD)) $(PYTEST) tests/system $(PYTEST_FLAGS)
