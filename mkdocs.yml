# scripts/build-manual builds the site. It first copies the checkout into docs_dir, so that one
# relative link serves both the site and the plain Markdown.
site_name: mfcma
docs_dir: build/manual/source
site_dir: build/manual/site
exclude_docs: /tests/checkpoints/
use_directory_urls: false
theme:
  name: readthedocs
plugins: [search]

strict: true
validation:
  omitted_files: warn
  absolute_links: warn
  unrecognized_links: warn
  anchors: warn

nav:
  - Overview: README.md
  - Getting started:
      - docs/install.md
      - docs/start/first-run.md
      - docs/start/choosing.md
      - docs/start/results.md
  - Guides:
      - docs/guides/function.md
      - docs/guides/fit.md
      - docs/guides/design.md
      - docs/guides/simulator.md
      - docs/guides/model.md
      - docs/guides/gpu.md
      - docs/guides/machines.md
  - Reference:
      - docs/reference/options.md
      - docs/reference/calls.md
      - docs/python.md
      - docs/reference/c.md
      - docs/reference/files.md
      - docs/performance.md
      - CHANGELOG.md
  - How it works:
      - docs/how/search.md
      - docs/how/answers.md
      - docs/how/constraints.md
      - docs/how/hardware.md
      - docs/how/paper.md
      - docs/how/contributing.md
