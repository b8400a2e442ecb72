site_name: gpu_hdpso
theme: readthedocs
strict: true
validation:
  omitted_files: warn
  anchors: warn
  unrecognized_links: warn

nav:
  - index.md
  - Guides:
      - guides/route.md
      - guides/day.md
      - guides/batch.md
      - guides/neural.md
      - guides/study.md
      - recipes.md
  - Reference:
      - usage.md
      - files.md
      - rules.md
      - problems.md
      - certificates.md
      - sweeps.md
      - own-methods.md
      - results-format.md
      - api.md
  - Methods and evidence:
      - algorithm.md
      - edge.md
      - reproduction.md
      - benchmarks.md
      - cuda.md
      - architecture.md

plugins:
  - search
  - mkdocstrings:
      handlers:
        python:
          options:
            heading_level: 3
            show_root_heading: true
            show_root_full_path: false
            show_source: false
            separate_signature: true
            show_signature_annotations: true
            # The second pattern has the members that only the package itself uses.
            filters:
              - "!^_"
              - "!^(with_.*|from_vectors|subset|numbers|cost_nothing|attach|declarations|checked_values|has_actions|destination)$"
