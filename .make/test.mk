# Each tests/unit/AREA/test_NAME.c is one Check program, $(BUILD)/tests/AREA/test_NAME. The other
# C files under tests/unit are their helpers.

UNIT_SOURCES := $(wildcard tests/unit/*/test_*.c)
UNIT_TESTS   := $(patsubst tests/unit/%.c,$(BUILD)/tests/%,$(UNIT_SOURCES))
DSP_TESTS    := $(filter $(BUILD)/tests/dsp/%,$(UNIT_TESTS))
TEST_HELPERS := $(filter-out $(UNIT_SOURCES),$(call sources,tests/unit))
DSP_HELPERS  := $(filter tests/unit/dsp/% tests/unit/main.c,$(TEST_HELPERS))

$(BUILD)/libtestdsp.a: $(call objects,$(DSP_HELPERS))
$(BUILD)/libtest.a: $(call objects,$(filter-out $(DSP_HELPERS),$(TEST_HELPERS)))

# The DSP suites need no more than Check and libconfig, so that they can be cross-compiled.
$(BUILD)/tests/dsp/%: $(BUILD)/obj/tests/unit/dsp/%.o $(BUILD)/libtestdsp.a $(ENGINE)
	@mkdir -p $(@D)
	$(LINK) -o $@ $^ $(TEST_LDFLAGS) $(call libs,check libconfig)

$(BUILD)/tests/%: $(BUILD)/obj/tests/unit/%.o $(BUILD)/libtest.a $(BUILD)/libtestdsp.a $(SERVICE)
	@mkdir -p $(@D)
	$(LINK) -o $@ $^ $(TEST_LDFLAGS) $(call libs,check $(PROGRAM_LIBS) $(DAEMON_LIBS) $(TOOL_LIBS))

.PHONY: test-unit test-integration
test-unit: $(UNIT_TESTS:%=%.run)

$(BUILD)/tests/%.run: $(BUILD)/tests/%
	$(EMULATOR) $<

test-integration: all
	SWEEPD_BUILD=$(abspath $(BUILD)) $(PYTHON) -m pytest -q -p no:cacheprovider tests/integration $(PYTEST_FLAGS)
