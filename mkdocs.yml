site_name: tt-agp
theme:
  name: readthedocs
  highlightjs: false
exclude_docs: "*.py"
hooks: [docs/hooks.py]

nav:
  - Home: index.md
  - Background: background.md
  - Tutorials:
      - tutorials/circuit-for-a-device.md
      - tutorials/format-and-certificate.md
      - tutorials/mpo.md
  - Gauge potentials:
      - problems.md
      - solving.md
      - certificates.md
      - choosing-a-backend.md
      - pauli-sums.md
      - trains.md
      - mpo.md
      - driving.md
      - ttpy.md
      - results.md
      - parallel.md
  - Circuits:
      - qaoa.md
      - running.md
      - evaluators.md
      - devices.md
      - network.md
  - Reference:
      - reference.md
      - cli.md
      - options.md
  - Measurements:
      - benchmarks.md
      - paper.md
  - development.md

validation:
  omitted_files: warn
  anchors: warn
  unrecognized_links: warn

plugins:
  - search
  - mkdocstrings:
      handlers:
        python:
          paths: [.]
          options:
            extensions: [docs/hooks.py:FenceExamples]
            preload_modules: [pauli_agp]
            inherited_members: true
            filters: ["!^_"]
            show_root_heading: true
            show_root_full_path: false
            show_source: false
            heading_level: 3
