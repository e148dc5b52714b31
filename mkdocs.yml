site_name: seldi-openms
site_description: Peaks, markers and classifiers from SELDI-TOF and linear MALDI-TOF protein profiles
use_directory_urls: false # so that the pages open from a folder, without a server
strict: true
validation:
  omitted_files: warn
  absolute_links: warn
  unrecognized_links: warn
  anchors: warn
exclude_docs: tools/
hooks: [docs/tools/site_hooks.py]

theme:
  name: readthedocs
  highlightjs: false # it would be loaded from the network
  navigation_depth: 2

extra_css: [site.css]

markdown_extensions:
  - pymdownx.highlight: {noclasses: true}
  - pymdownx.superfences
  - toc: {permalink: true}

plugins:
  - search
  - mkdocstrings:
      handlers:
        python:
          paths: [., plugins]
          options:
            docstring_section_style: list
            docstring_options: {warn_missing_types: false}
            extensions: [docs/tools/docstrings.py]
            filters: ["!^_"]
            heading_level: 3
            members_order: source
            merge_init_into_class: true
            separate_signature: true
            show_bases: false
            show_if_no_docstring: true
            show_root_heading: true
            show_source: false

nav:
  - Start:
      - index.md
      - tutorial.md
      - glossary.md
  - Your study:
      - inputs.md
      - report.md
      - markers.md
      - questions.md
      - batches.md
      - quality.md
      - proteins.md
      - classify.md
      - python.md
  - Methods:
      - auto.md
      - recipes.md
      - published.md
      - papers.md
      - classifiers.md
      - compare.md
      - accuracy.md
      - speed.md
  - Reference:
      - run-folder.md
      - steps.md
      - api.md
      - openms.md
      - upgrading.md
      - development.md
