# make          the two programs, in build/
# make run      build and start the daemon
# make test     the unit and integration tests
# make lint     the linters and type checkers
# Further targets are in .make/, one file a topic.

VERSION := 0.1.0
BUILD   ?= build
CFLAGS  ?= -O2 -g
PKG_CONFIG ?= pkg-config
PYTHON  ?= /usr/bin/python3

# Releases build with WERROR= so that a newer compiler's new warning stops nobody.
WERROR   ?=
WARNINGS := -Wall -Wextra -Wshadow -Wstrict-prototypes -Wmissing-prototypes -Wformat=2 -Wvla \
            -Wno-format-nonliteral -Wno-missing-field-initializers $(WERROR)

PROGRAM_LIBS := libconfig libsystemd liblo jansson zlib libpipewire-0.3
DAEMON_LIBS  := libwebsockets avahi-client alsa
TOOL_LIBS    := sndfile

# Asked once, and only when first needed: `make run` may have to install the libraries first.
library_cflags = $(patsubst -I%,-isystem %,$(shell $(PKG_CONFIG) --cflags $1 2>/dev/null))
LIBRARY_CFLAGS = $(eval LIBRARY_CFLAGS := \
    $(call library_cflags,$(PROGRAM_LIBS) $(DAEMON_LIBS) $(TOOL_LIBS)))$(LIBRARY_CFLAGS)
libs = -Wl,--as-needed $(shell $(PKG_CONFIG) --libs $1) -lm -pthread

SOURCE_FLAGS = -std=gnu11 -D_GNU_SOURCE -DSWEEPD_VERSION='"$(VERSION)"' -I. -I$(BUILD)/generated \
               $(LIBRARY_CFLAGS) $(WARNINGS)
COMPILE = $(CC) $(SOURCE_FLAGS) $(CPPFLAGS) $(CFLAGS) $(SANITIZE) -MMD -MP
LINK    = $(CC) $(CFLAGS) $(SANITIZE) $(LDFLAGS)

sources = $(sort $(shell find $1 -name '*.c' 2>/dev/null))
objects = $(patsubst %.c,$(BUILD)/obj/%$2.o,$1)

# Kernels are compiled once for each instruction set; dsp/registry.c picks one at run time.
KERNEL_SOURCES := $(call sources,dsp/effects dsp/modulators dsp/kernel)
KERNEL_FLAGS   := -ffp-contract=fast -fno-math-errno
AVX2_FLAGS     := -DISA=avx2 -mavx2 -mfma
# The gain is in having 32 registers. Vectors stay 256 bits wide: wider ones lower some clocks.
AVX512_FLAGS   := -DISA=avx512 -mfma -mavx512vl -mavx512dq -mavx512bw -mprefer-vector-width=256
DSP_OBJECTS    := $(call objects,$(call sources,dsp))
ifneq ($(filter x86_64-%,$(shell $(CC) -dumpmachine 2>/dev/null)),)
DSP_OBJECTS    += $(foreach isa,.avx2 .avx512,$(call objects,$(KERNEL_SOURCES),$(isa)))
endif
$(call objects,$(KERNEL_SOURCES)): OBJECT_FLAGS := $(KERNEL_FLAGS)

# Archives, so that each program and test links only what it uses.
ENGINE  := $(BUILD)/libconfigure.a $(BUILD)/libdsp.a
SERVICE := $(BUILD)/libservice.a $(ENGINE)

.PHONY: all clean
.SECONDARY:
.DELETE_ON_ERROR:
all: $(BUILD)/sweepd $(BUILD)/sweepctl

$(BUILD)/sweepd: $(call objects,$(wildcard daemon/*.c)) $(SERVICE)
	$(LINK) -o $@ $^ $(call libs,$(PROGRAM_LIBS) $(DAEMON_LIBS))

$(BUILD)/sweepctl: $(call objects,$(call sources,daemon/tool)) $(SERVICE)
	$(LINK) -o $@ $^ $(call libs,$(PROGRAM_LIBS) $(TOOL_LIBS))

$(BUILD)/libdsp.a: $(DSP_OBJECTS)
$(BUILD)/libconfigure.a: $(call objects,$(call sources,config))
$(BUILD)/libservice.a: $(call objects,$(call sources,$(filter-out daemon/tool/,$(wildcard daemon/*/))))
$(BUILD)/%.a:
	@mkdir -p $(@D) && rm -f $@
	$(AR) qcs $@ $^

$(BUILD)/obj/%.o: %.c
	@mkdir -p $(@D)
	$(COMPILE) $(OBJECT_FLAGS) -c -o $@ $<

$(BUILD)/obj/%.avx2.o: %.c
	@mkdir -p $(@D)
	$(COMPILE) $(KERNEL_FLAGS) $(AVX2_FLAGS) -c -o $@ $<

$(BUILD)/obj/%.avx512.o: %.c
	@mkdir -p $(@D)
	$(COMPILE) $(KERNEL_FLAGS) $(AVX512_FLAGS) -c -o $@ $<

# A file's bytes, for an array's initializer.
as_bytes = od -An -v -tu1 $1 | sed 's/[0-9][0-9]*/(char)&,/g'
$(BUILD)/generated/%.inc: %
	@mkdir -p $(@D)
	$(call as_bytes,$<) >$@

.PHONY: generated
generated $(BUILD)/obj/config/load.o: $(BUILD)/generated/config/sweepd.conf.inc

clean:
	rm -rf $(BUILD)

include $(sort $(wildcard .make/*.mk))
-include $(shell find $(BUILD)/obj -name '*.d' 2>/dev/null)
