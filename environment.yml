# conda env create -f environment.yml, from the root of the checkout. Binder reads it too, and needs one version of Python.
name: sdlib
channels: [conda-forge]
dependencies:
  - python=3.11
  - pip
  - pip:
      - -c constraints.txt
      - -e .[dev]
