# conda env create -f environment.yml, from the root of the checkout.
name: sdlib
channels: [conda-forge]
dependencies:
  - python>=3.11,<3.14
  - pip
  - pip:
      - -c constraints.txt
      - -e .[dev]
