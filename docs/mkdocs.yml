site_name: sfcrs
docs_dir: ../build/manual
site_dir: ../build/site
use_directory_urls: false
theme:
  name: material
  font: false
  features: [navigation.sections, content.code.copy]
markdown_extensions: [tables, pymdownx.superfences, {toc: {permalink: true}}]
plugins: [search]
validation:
  omitted_files: warn
  unrecognized_links: warn
  anchors: warn
nav:
  - Overview: README.md
  - Getting started:
      - Tutorial: docs/tutorial.md
      - One command: docs/line.md
      - Checks and trust: docs/checks.md
      - Symptoms and cures: docs/symptoms.md
  - Data:
      - Field files: docs/field-files.md
      - Header words: docs/header-words.md
      - Writing SEG-Y, and files in depth: docs/segy-out.md
      - Input and geometry: docs/input.md
      - Conditioning: docs/conditioning.md
      - The near surface: docs/refraction.md
      - Residual statics: docs/statics.md
      - Multiples: docs/multiples.md
  - Methods:
      - The CRS stack: docs/stack.md
      - Conflicting dips: docs/dips.md
      - Supergathers: docs/supergathers.md
      - Topography: docs/topography.md
      - Time migration: docs/migration.md
      - Depth: docs/depth.md
  - Three dimensions:
      - One command for a survey: docs/survey-flow.md
      - 3-D surveys: docs/surveys.md
      - The 3-D stack: docs/stack3.md
      - 3-D supergathers: docs/supergathers3.md
      - 3-D time migration: docs/migration3.md
  - Running:
      - Madagascar and SCons: docs/madagascar.md
      - Python: docs/python.md
      - Long lines: docs/scale.md
      - Performance: docs/performance.md
      - Parameters: docs/reference.md
  - The book:
      - Overview: book/README.md
      - Utah FORGE: book/crs/forge/README.md
      - Multiples at sea: book/crs/marine/README.md
      - Partial CRS stack: book/crs/partialcrs/README.md
      - Finite-offset prediction: book/crs/fopredict/README.md
      - The CDS stack: book/crs/cds/README.md
      - Partial time migration: book/crs/cspmp/README.md
      - Redatuming: book/crs/redatum/README.md
      - A 3-D survey: book/crs/survey/README.md
      - With Madagascar: book/crs/madagascar/README.md
  - The project:
      - Architecture: docs/architecture.md
      - Contributing: CONTRIBUTING.md
      - References: docs/references.md
