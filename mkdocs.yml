# `make docs` builds the manual into site/. A broken link or anchor fails the build.
site_name: storage-sweeps
strict: true
use_directory_urls: false
exclude_docs: "*.py"
hooks: [docs/hooks.py]

validation:
  omitted_files: warn
  absolute_links: warn
  unrecognized_links: warn
  anchors: warn

theme:
  name: material
  font: false # so that no page asks another host for anything
  features: [content.code.copy, navigation.sections, navigation.footer, search.highlight, toc.integrate]

markdown_extensions:
  - pymdownx.highlight
  - pymdownx.superfences
  - toc: { permalink: true }

plugins:
  - search: { separator: '[\s\-,:!=\[\]()"/.]+' }
  - mkdocstrings:
      handlers:
        python:
          options:
            heading_level: 3
            show_root_heading: true
            show_source: false
            show_bases: false
            docstring_section_style: list
            docstring_options: { returns_multiple_items: false, returns_named_value: false }

nav:
  - index.md
  - Guides: [app.md, tutorial.md, community.md, business.md, developer.md, glossary.md]
  - Describing a study: [input-files.md, study.md, sites.md, scenarios.md, controller.md, uncertainty.md]
  - Getting answers: [sizing.md, finance.md, quotes.md, backup.md, report.md, queries.md, dispatch.md, clusters.md]
  - Reference: [commands.md, python.md, cube.md]
  - How it works: [model.md, limits.md, methods.md, price-chain.md, paper.md, performance.md, architecture.md]
