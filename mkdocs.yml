site_name: jaxinfl
strict: true
exclude_docs: "*.py"
theme:
  name: mkdocs
  highlightjs: false
validation:
  omitted_files: warn
  anchors: warn
  unrecognized_links: warn
hooks: [docs/generate.py]
nav:
  - Manual: index.md
  - Using it: [runs.md, scenarios.md, monitor.md, evaluation.md, experiments.md, priors.md, troubleshooting.md]
  - Data: [data.md, files.md, data-sets.md]
  - Models: [trend.md, persistence.md, dsge.md, anchoring.md, underlying.md, glossary.md]
  - Library: [own-sampler.md, own-model.md, dynare.md, api.md]
  - Evidence: [replication.md, speed.md, architecture.md]
