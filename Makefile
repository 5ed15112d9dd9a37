# Each target is a task of tasks.py. Pass options as in: make serve ARGS="edge --port 8000"
PYTHON ?= python3

.PHONY: serve test test-engine check format notebooks benchmark pictures editor
serve test test-engine check format notebooks benchmark pictures editor:
	@$(PYTHON) tasks.py $@ $(ARGS)
