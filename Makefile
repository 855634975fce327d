# Each target makes the virtual environment that it needs.
PYTHON ?= python3

.PHONY: demo test test-all lint benchmarks notebooks clean

demo: .venv-plot/ready
	.venv-plot/bin/python -m packing3d_xr

test: .venv-dev/ready
	.venv-dev/bin/python -m pytest -m "not slow" -n 2

test-all: .venv-dev/lammps
	.venv-dev/bin/python -m pytest

lint: .venv-dev/ready
	.venv-dev/bin/ruff check .
	.venv-dev/bin/ruff format --check .
	.venv-dev/bin/mypy

benchmarks: .venv-benchmarks/ready
	.venv-benchmarks/bin/python -m benchmarks $(SECTIONS)

# Runs the notebooks and stores their pictures in them.
notebooks: .venv-dev/lammps
	PATH="$(CURDIR)/.venv-dev/bin:$$PATH" jupyter execute --inplace notebooks/*.ipynb

clean:
	rm -rf .venv-* quick_look.nc quick_look.png

# LAMMPS is large, and only the slow tests and one notebook need it.
.venv-dev/lammps: .venv-dev/ready
	.venv-dev/bin/python -m pip install --quiet --editable ".[dev,lammps]"
	touch $@

.PRECIOUS: .venv-%/ready
.venv-%/ready: pyproject.toml
	$(PYTHON) -m venv .venv-$*
	.venv-$*/bin/python -m pip install --quiet --editable ".[$*]"
	touch $@
