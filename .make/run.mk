# `make run ARGS='--listen 0.0.0.0'` passes flags to the daemon.

.PHONY: run
run:
	@.make/need.sh build run
	@echo Building sweepd
	@$(MAKE) -s -j$$(nproc) all
	@exec .make/run.sh $(BUILD) $(ARGS)
