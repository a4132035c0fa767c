# Benchmarks print figures, and fail only when the product misbehaves. No peer's code is kept here:
# Faust's is generated from its installed library.

PEERS := $(patsubst %,$(BUILD)/peers/%.so,eq svf ladder phaser flanger)

$(BUILD)/peers/%.so: tests/bench/peers/peers.dsp
	@mkdir -p $(@D)
	faust -lang c -pn $* $< -o $(@:.so=.c)
	$(CC) -O3 -march=native -ffast-math -w -fPIC -include faust/gui/CInterface.h \
	    '-Dmin(a,b)=((a)<(b)?(a):(b))' '-Dmax(a,b)=((a)>(b)?(a):(b))' -c $(@:.so=.c) -o $(@:.so=.o)
	$(CC) -shared $(@:.so=.o) -o $@ -lm

$(BUILD)/bench: $(call objects,$(call sources,tests/bench)) $(ENGINE)
	$(LINK) -o $@ $^ $(call libs,libconfig) -ldl

MEASURE = SWEEPD_BUILD=$(abspath $(BUILD)) $(PYTEST) -s

.PHONY: bench bench-dsp bench-daemon bench-osc bench-config soak
bench: bench-dsp
	@$(MAKE) -s bench-daemon

bench-dsp:
	@.make/need.sh build bench
	@$(MAKE) -s -j$$(nproc) $(BUILD)/bench $(PEERS)
	@$(BUILD)/bench $(BUILD)/peers $(SECTION)

bench-daemon bench-osc bench-config soak:
	@.make/need.sh build run test
	@$(MAKE) -s -j$$(nproc) all
	@$(MEASURE) tests/bench/$(subst bench-,,$@).py
