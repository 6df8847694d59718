# The manual as a site: `mkdocs serve` shows it, and `mkdocs build` writes build/site. Both need the extra `docs`.
site_name: tron_nlp
docs_dir: docs/site
site_dir: build/site
exclude_docs: hooks.py
hooks: [docs/site/hooks.py]
watch: [README.md, docs, tron_nlp]
use_directory_urls: false

strict: true
validation:
  omitted_files: warn
  absolute_links: warn
  unrecognized_links: warn
  anchors: warn

theme:
  name: material
  font: false # no request leaves the site
  features: [content.code.copy, navigation.footer, navigation.sections, search.highlight]
extra_css: [site.css]

markdown_extensions:
  - pymdownx.highlight
  - pymdownx.superfences
  - toc:
      permalink: true
      toc_depth: 2

plugins:
  - search
  - mkdocstrings:
      handlers:
        python:
          options:
            docstring_options: { warnings: false }
            docstring_section_style: list
            filters: ["!^_"]
            inherited_members: true
            members_order: source
            merge_init_into_class: true
            separate_signature: true
            show_bases: false
            show_root_full_path: false
            show_root_heading: true
            show_source: false

nav:
  - Start: README.md
  - Tutorial: docs/tutorial.md
  - Plans for a town:
      - docs/real-networks.md
      - docs/maps.md
      - docs/dispatch.md
      - docs/replay.md
      - docs/reports.md
  - Solvers:
      - docs/solvers.md
      - docs/ipopt.md
      - docs/export.md
      - docs/adding-a-solver.md
      - docs/studies.md
      - docs/collection.md
      - Report on the paper's cases: compare/reports/paper/report.md
      - Report on the collection: compare/reports/collection/report.md
  - For look-up:
      - docs/model.md
      - docs/formats.md
      - docs/python.md
      - reference.md
      - docs/limits.md
      - docs/speed.md
      - docs/architecture.md
