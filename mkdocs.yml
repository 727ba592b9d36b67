site_name: crncheck
site_description: A probabilistic model checker for chemical reaction networks
site_dir: build/site
use_directory_urls: false  # so that the site opens from its folder too
exclude_docs: |
  *.py
  __pycache__/

theme:
  name: readthedocs
  highlightjs: false  # which would load from the network
extra_css: [style.css]

validation:
  omitted_files: warn
  unrecognized_links: warn
  anchors: warn

hooks: [docs/hooks.py]
plugins:
  - search
  - mkdocstrings:
      handlers:
        python:
          paths: [.]
          options:
            docstring_style: numpy
            filters: public
            show_labels: false
            show_root_heading: true
            show_source: false
            show_bases: false
            merge_init_into_class: true

nav:
  - index.md
  - Start: [tutorial.md, bench.md, study.md]
  - Tasks:
      [goals.md, exploring.md, ranges.md, open.md, simulation.md, report.md, dna.md, watchdog.md, design.md]
  - Reference:
      [commands.md, networks.md, formats.md, formulas.md, warnings.md, python.md, reference.md, glossary.md]
  - Why it is right:
      [architecture.md, enclosures.md, fluid.md, boxes.md, ladders.md, proofs.md,
       conformance.md, benchmarks.md, case_studies.md, growth.md]
  - CONTRIBUTING.md
