# The manual as a site: `python bootstrap.py docs` builds it into build/site.
site_name: labnoise
site_dir: build/site
use_directory_urls: false  # so that it can be read from the disk, with no server
strict: true
hooks: [docs/site/hooks.py]
theme:
  name: readthedocs
  highlightjs: false  # it would be loaded from the network
extra_css: [site/manual.css]
exclude_docs: |
  *.py
  __pycache__/
validation:
  omitted_files: warn
  absolute_links: warn
  unrecognized_links: warn
  anchors: warn

nav:
  - The manual: index.md
  - Tutorial:
      - first-measurement.md
  - How to:
      - build-a-bench.md
      - forecast.md
      - calibration.md
      - operator-page.md
      - overnight.md
      - planner.md
      - lots.md
      - cooled-device.md
      - own-files.md
      - notebook.md
      - design.md
      - circuit-simulator.md
      - writing-a-driver.md
      - upgrading.md
  - Reference:
      - commands.md
      - keys.md
      - bench-and-recipes.md
      - instruments.md
      - files.md
      - sweep-model.md
      - store.md
      - report.md
      - simulator.md
      - api.md
      - api-reference.md
      - warnings.md
      - glossary.md
  - Explanation:
      - theory.md
      - methods.md
      - classic-methods.md
      - circuit.md
      - bench-model.md
      - uncertainty.md
      - protection.md
  - Evidence:
      - accuracy.md
      - validation.md
      - reliability.md
      - performance.md
      - public-data.md
  - The project:
      - README: project/README.md
      - project/CONTRIBUTING.md
