# Each tests/unit/AREA/test_NAME.c is one Check program, $(BUILD)/tests/AREA/test_NAME. The other
# C files under tests/unit are their helpers.

PYTEST = $(PYTHON) -m pytest -q

UNIT_SOURCES := $(wildcard tests/unit/*/test_*.c)
UNIT_TESTS   := $(patsubst tests/unit/%.c,$(BUILD)/tests/%,$(UNIT_SOURCES))
DSP_TESTS    := $(filter $(BUILD)/tests/dsp/%,$(UNIT_TESTS))
TEST_HELPERS := $(filter-out $(UNIT_SOURCES),$(call sources,tests/unit))
DSP_HELPERS  := $(filter tests/unit/dsp/% tests/unit/main.c,$(TEST_HELPERS))

# GCC 12 for aarch64 crashes when it vectorizes the tests' fmax() loops.
$(call objects,$(call sources,tests/unit)): OBJECT_FLAGS := -fno-tree-vectorize

$(BUILD)/libtestdsp.a: $(call objects,$(DSP_HELPERS))
$(BUILD)/libtest.a: $(call objects,$(filter-out $(DSP_HELPERS),$(TEST_HELPERS)))

# The DSP suites need no more than Check and libconfig, so that they can be cross-compiled.
$(BUILD)/tests/dsp/%: $(BUILD)/obj/tests/unit/dsp/%.o $(BUILD)/libtestdsp.a $(ENGINE)
	@mkdir -p $(@D)
	$(LINK) -o $@ $^ $(TEST_LDFLAGS) $(call libs,check libconfig)

$(BUILD)/tests/%: $(BUILD)/obj/tests/unit/%.o $(BUILD)/libtest.a $(BUILD)/libtestdsp.a $(SERVICE)
	@mkdir -p $(@D)
	$(LINK) -o $@ $^ $(TEST_LDFLAGS) $(call libs,check $(PROGRAM_LIBS) $(DAEMON_LIBS) $(TOOL_LIBS))

.PHONY: test test-unit test-integration
test:
	@.make/need.sh build run test
	$(MAKE) -s -j$$(nproc) -O all test-unit
	$(MAKE) -s test-integration

test-unit: $(UNIT_TESTS:%=%.run)

$(BUILD)/tests/%.run: $(BUILD)/tests/%
	$(EMULATOR) $<

# Never sanitized: it is not under test.
$(BUILD)/tests/midi_controller: tests/integration/harness/midi_controller.c
	@mkdir -p $(@D)
	$(CC) $(SOURCE_FLAGS) $(CFLAGS) -o $@ $< $(call libs,libpipewire-0.3)

test-integration: all $(BUILD)/tests/midi_controller
	SWEEPD_BUILD=$(abspath $(BUILD)) $(PYTEST) --timeout=240 tests/integration $(PYTEST_FLAGS)

$(BUILD)/tests/core/test_hand_over: TEST_LDFLAGS := $(foreach name,malloc calloc realloc \
    reallocarray aligned_alloc free pthread_mutex_lock,-Wl,--wrap=$(name))

# The DSP suites on the other code paths.
.PHONY: test-dsp test-sse2 test-avx2 test-arm
test-dsp: $(DSP_TESTS:%=%.run)

test-sse2 test-avx2:
	SWEEPD_SIMD=$(@:test-%=%) $(MAKE) -s -j$$(nproc) -O test-dsp

test-arm:
	@.make/need.sh build arm
	PKG_CONFIG_LIBDIR=/usr/lib/aarch64-linux-gnu/pkgconfig $(MAKE) -s -j$$(nproc) -O test-dsp \
	    BUILD=$(BUILD)/arm CC=aarch64-linux-gnu-gcc AR=aarch64-linux-gnu-ar EMULATOR=qemu-aarch64
