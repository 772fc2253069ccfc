BIN := .venv/bin
# Options for hansim itself, as in: make sim-tem ARGS='--set Rint=27k'
ARGS ?=
export PYTHON
# Some containers set this, and every start of Python would then compile hansim again.
unexport PYTHONDONTWRITEBYTECODE
# Left to itself, xdist would end on the files with the fewest tests, which are the slowest.
PYTEST := $(BIN)/pytest -q -n auto --dist loadfile --no-loadscope-reorder

.PHONY: help chromium docs glossary picture lab notebooks schematics setup setup-dev lint test test-recent bench check design patch compare reproduce monte-carlo
.DEFAULT_GOAL := help

help: ## List these targets
	@awk -F ':.*## ' '/^[a-z%-]+:.*## /{sub(/%/, "SYSTEM", $$1); printf "make %-12s %s\n", $$1, $$2}' Makefile

sim-%: setup ## Run the built-in ECG through one system, such as sim-tem, into out/SYSTEM/
	@$(BIN)/hansim sim $* --out out/$* $(ARGS)

check: setup ## Put our amplifier through the diagnostic ECG bench tests, into out/check/
	@$(BIN)/hansim check analog --out out/check $(ARGS)

monte-carlo: setup ## Find the yield of 10,000 time encoders built from 2% parts, in out/monte-carlo/
	@$(BIN)/hansim mc tem --runs 10000 --duration 1.5 --out out/monte-carlo $(ARGS)

design: setup ## Find the cheapest parts that give those encoders a yield of 99%, in out/design/
	@$(BIN)/hansim design tem --duration 1.5 --grade 'R*=5%,2%,1%,0.1%' --grade 'Cint=10%,5%,2%' \
		--grade 'U*.vos=5mV,3mV,2mV' --out out/design $(ARGS)

patch: setup ## Give a whole patch's ECG, battery life, bench tests and yield, in out/patch/
	@$(BIN)/hansim sim examples/patch.toml --engine fast --out out/patch/ecg $(ARGS)
	@$(BIN)/hansim check examples/patch.toml --standard ambulatory --out out/patch/ambulatory $(ARGS)
	@$(BIN)/hansim check examples/patch.toml --standard diagnostic --out out/patch/diagnostic $(ARGS)
	@$(BIN)/hansim mc examples/patch.toml --standard diagnostic --runs 50 --out out/patch/yield $(ARGS)

compare: setup ## Set every front end's fidelity against its bit rate and power, in out/compare/
	@$(BIN)/hansim compare --spec 'prdn_percent<=2' --out out/compare $(ARGS)

notebooks: setup .venv/installed-notebooks ## Execute every notebook, into out/notebooks/
	@$(BIN)/python scripts/run_notebooks.py out/notebooks

lab: setup .venv/installed-lab ## Open the notebooks in JupyterLab
	@$(BIN)/jupyter lab --ip=127.0.0.1 $(ARGS) notebooks/1-a-first-run.ipynb

reproduce: setup ## Set the papers' figures beside ours, in out/reproduce/
	@$(BIN)/hansim reproduce --out out/reproduce $(ARGS)

schematics: setup ## Redraw the schematics in docs/images/ from the netlists
	@$(BIN)/python -m hansim.report.schematics.manual docs/images

picture: setup ## Redraw the README's picture from real runs
	@$(BIN)/python scripts/draw_first_result.py docs/images/first-result.png

glossary: setup ## Rewrite docs/glossary.md from the reports' table of terms
	@$(BIN)/python scripts/write_glossary.py docs/glossary.md

docs: ## Build the manual and its reference as a site, in out/docs/
	@$(BIN)/python -c 'import furo, myst_parser, sphinx_click' 2>/dev/null || $(MAKE) -s .venv/installed-docs
	@$(BIN)/python -m sphinx -q -E -W -c docs -d out/doctrees . out/docs
	@echo "Open out/docs/index.html"

test: setup-dev ## Run ruff, mypy, import-linter and the tests
	@$(MAKE) --no-print-directory -j2 lint chromium
	$(PYTEST)

chromium:
	@sh scripts/install-chromium.sh

# Each built-in netlist, and all that reads or runs a user's. The rest would not fit CI's time.
SIMULATOR_TESTS := tests/spice tests/cli/test_run.py tests/blocks/encoders/test_vendor_circuit.py \
	tests/blocks/encoders/test_circuit.py::test_tones_from_a_csv_come_out_of_the_trigger_times \
	tests/standards/test_boards.py::test_a_board_in_a_batch_is_what_it_is_alone \
	tests/study/test_netlists.py::test_each_board_equals_that_board_run_alone \
	tests/blocks/analog/test_electrodes.py tests/blocks/analog/test_noise.py \
	tests/blocks/link/test_blocks.py tests/blocks/link/test_engines.py \
	tests/blocks/adcs/lcadc/test_system.py tests/blocks/adcs/pcm/test_pcm.py \
	tests/blocks/adcs/rmpi/test_circuit.py tests/blocks/adcs/rmpi/test_rmpi.py
RECENT := $(CURDIR)/.venv/ngspice-recent

test-recent: setup-dev ## Run the simulator's tests on ngspice 44 or later, if apt can get it
	@if sh scripts/recent-ngspice.sh "$(RECENT)"; then \
		"$(RECENT)/ngspice" --version | grep ngspice-; \
		HANSIM_NGSPICE="$(RECENT)/ngspice" $(PYTEST) $(SIMULATOR_TESTS); \
	else echo "NOT RUN: the tests on a recent ngspice."; fi

lint: setup-dev ## Run ruff, mypy and import-linter alone
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports --no-cache

bench: setup-dev ## Measure speed and memory against their targets
	@$(BIN)/python -m benchmarks $(ARGS)

setup: .venv/installed ## Install hansim into .venv, and ngspice if it is missing
	@sh scripts/install-ngspice.sh

setup-dev: .venv/installed-dev
	@sh scripts/install-ngspice.sh

.venv/installed: pyproject.toml constraints.txt
	@sh scripts/setup.sh
	@touch $@

.venv/installed-%: pyproject.toml constraints.txt
	@sh scripts/setup.sh $*
	@touch .venv/installed $@
