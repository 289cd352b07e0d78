# The manual as a site: `mkdocs serve` to read it, `mkdocs build` to write it to site/.
# docs/site_hooks.py makes the home page and the navigation from the README.
site_name: queueopt
strict: true
use_directory_urls: false
hooks: [docs/site_hooks.py]
watch: [README.md, CONTRIBUTING.md]
exclude_docs: |
  *.py
  __pycache__/

theme:
  name: material
  font: false # so that a page asks nothing of any other host
  features: [content.code.copy, navigation.footer, navigation.tabs, navigation.sections, search.highlight]

plugins:
  - search:
      separator: '[\s\-.,:()\[\]"`]+'

markdown_extensions:
  - pymdownx.highlight
  - pymdownx.superfences
  - toc:
      permalink: true

validation:
  omitted_files: warn
  absolute_links: warn
  unrecognized_links: warn
  anchors: warn
