# `make docs` builds the manual into site/, with Zensical. A broken link or anchor fails the build.
site_name: storage-sweeps
docs_dir: build/manual # docs/build.py copies the pages there
use_directory_urls: false

theme:
  font: false # so that no page asks another host for anything
  features: [content.code.copy, navigation.sections, navigation.footer, search.highlight, toc.integrate]

markdown_extensions:
  - pymdownx.highlight
  - pymdownx.superfences
  - toc: { permalink: true }

plugins:
  - search
  - mkdocstrings:
      handlers:
        python:
          paths: [.]
          options:
            heading_level: 3
            show_root_heading: true
            show_source: false
            show_bases: false
            docstring_section_style: list
            docstring_options: { returns_multiple_items: false, returns_named_value: false }

nav:
  - index.md
  - Guides: [community.md, business.md, developer.md, research.md]
  - How to: [app.md, study.md, sites.md, scenarios.md, sizing.md, finance.md, quotes.md, report.md, queries.md, clusters.md]
  - Reference: [keys.md, commands.md, python.md, input-files.md, results.md, cube.md, glossary.md]
  - Explanation: [trust.md, model.md, controller.md, methods.md, paper.md, performance.md, architecture.md]
