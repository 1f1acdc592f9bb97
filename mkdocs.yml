site_name: pl_tsp
site_description: PennyLane templates, algorithms and a simulator for the travelling salesperson problem
theme:
  name: material
  font: false  # so that a page loads nothing from elsewhere
  features: [content.code.copy, navigation.footer, search.highlight]
nav:
  - Home: index.md
  - getting-started.md
  - Tutorial: tutorial.md
  - demos.md
  - encoding.md
  - algorithms.md
  - backtracking.md
  - Training: training.md
  - extending.md
  - devices.md
  - simulator.md
  - hardware.md
  - experiment.md
  - fault-tolerance.md
  - file-formats.md
  - performance.md
  - limits.md
  - glossary.md
  - api.md
  - architecture.md
exclude_docs: |
  *.py
  __pycache__/
hooks: [docs/site_pages.py]
validation:
  omitted_files: warn
  absolute_links: warn
  unrecognized_links: warn
  anchors: warn
markdown_extensions:
  - toc: {permalink: true, toc_depth: 3}
  - pymdownx.highlight
  - pymdownx.superfences
plugins:
  - search
  - mkdocstrings:
      handlers:
        python:
          paths: [.]
          options:
            extensions: [docs/site_docstrings.py]
            filters: ["!^_"]
            heading_level: 3
            members_order: source
            merge_init_into_class: true
            separate_signature: true
            show_bases: false
            show_root_full_path: false
            show_root_heading: true
            show_source: false
            docstring_section_style: list
