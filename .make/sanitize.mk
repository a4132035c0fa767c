# AddressSanitizer, UndefinedBehaviorSanitizer, ThreadSanitizer and libFuzzer. These builds use
# clang, so the source meets both compilers.

FUZZ_SECONDS ?= 300
FUZZERS      := $(patsubst tests/fuzz/%.c,$(BUILD)/fuzz/%,$(wildcard tests/fuzz/*.c))

# The kernels are left out of the coverage that guides the fuzzers: it would slow them many times.
ifdef FUZZ_COVERAGE
$(call objects,$(filter-out $(KERNEL_SOURCES),$(call sources,dsp config daemon))): \
    OBJECT_FLAGS := -fsanitize=fuzzer-no-link
endif

SANITIZED = $(MAKE) -s -j$$(nproc) -O CC=clang CFLAGS='-O1 -gline-tables-only -DCOMPACT_KERNELS'
ASAN      = $(SANITIZED) BUILD=$(BUILD)/asan FUZZ_COVERAGE=yes \
            SANITIZE='-fsanitize=address,undefined -fno-sanitize-recover=all'
TSAN      = $(SANITIZED) BUILD=$(BUILD)/tsan SANITIZE=-fsanitize=thread

.PHONY: test-asan test-asan-unit test-asan-integration fuzz run-fuzzers
.PHONY: test-threads test-threads-unit test-threads-integration
test-asan test-threads:
	@$(MAKE) -s $@-unit
	@$(MAKE) -s $@-integration

test-asan-unit:
	@.make/need.sh build test fuzz
	$(ASAN) all test-unit

test-asan-integration:
	@.make/need.sh build run test fuzz
	$(ASAN) all
	$(ASAN) -j1 test-integration

test-threads-unit:
	@.make/need.sh build test fuzz
	$(TSAN) all $(patsubst %,$(BUILD)/tsan/tests/%.run,core/test_hand_over web/test_bridge \
	    config/test_threads midi/test_batch)

test-threads-integration:
	@.make/need.sh build run test fuzz
	$(TSAN) all
	SWEEPD_BUILD=$(abspath $(BUILD)/tsan) $(PYTEST) --timeout=240 tests/integration/test_slow_work.py

fuzz:
	@.make/need.sh build fuzz
	$(ASAN) run-fuzzers

run-fuzzers: $(FUZZERS:%=%.run)

$(BUILD)/fuzz/%.run: $(BUILD)/fuzz/%
	@mkdir -p $<.corpus
	$< -max_total_time=$(FUZZ_SECONDS) -max_len=4096 -timeout=20 -artifact_prefix=$<- \
	    $<.corpus tests/fuzz/seeds/$* 2>$<.log || { tail -n 60 $<.log; false; }
	@echo "fuzz $*: $$(tail -n 1 $<.log)"

$(BUILD)/fuzz/script: $(BUILD)/obj/daemon/tool/script.o
$(FUZZERS): $(BUILD)/fuzz/%: $(BUILD)/obj/tests/fuzz/%.o $(SERVICE)
	@mkdir -p $(@D)
	$(LINK) -fsanitize=fuzzer -o $@ $(filter %.o,$^) $(SERVICE) $(call libs,$(PROGRAM_LIBS))
