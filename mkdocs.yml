# The manual as a site that works offline: `mkdocs build --strict`.
site_name: psha
site_description: Probabilistic seismic hazard analysis for Indonesia
copyright: The built-in model is not the official map. Design to SNI 1726.

theme:
  name: material
  font: false # the reader's own fonts, so that no page asks another host for anything
  icon:
    logo: material/pulse
  features: [content.code.copy, navigation.footer, navigation.sections, search.highlight]
extra:
  generator: false
  polyfills: [assets/iframe-worker.js] # without a file of this name, Material loads one from the web
extra_css: [assets/manual.css]

hooks: [tools/manual/hooks.py]
plugins:
  - search
  - offline
  - mkdocstrings:
      handlers:
        python:
          options:
            docstring_style: numpy
            docstring_options: { warn_missing_types: false, warn_unknown_params: false }
            docstring_section_style: list
            extensions: [tools/manual/runtime_docstrings.py]
            filters: ["!^_"]
            heading_level: 3
            separate_signature: true
            show_bases: false
            show_root_heading: true
            show_source: false

markdown_extensions:
  - admonition
  - md_in_html
  - tables
  - toc: { permalink: true, toc_depth: 3 }
  - pymdownx.arithmatex: { generic: true }
  - pymdownx.highlight
  - pymdownx.superfences

not_in_nav: /source/
validation:
  omitted_files: warn
  absolute_links: warn
  unrecognized_links: warn
  anchors: warn

nav:
  - Home: index.md
  - Start: [tour.md, notebook.md, mulai.md, running.md, results.md]
  - Revise a map: [revise.md, catalog.md, import.md, checking.md]
  - Study a site: [site-study.md, uncertainty.md]
  - Compare with the code: [sni.md, benchmark.md]
  - OpenQuake: [openquake.md, openquake-gmpes.md, convert.md]
  - Ground motion: [gmpes.md, add-a-gmpe.md, records.md, distant-earthquakes.md]
  - What is computed:
      - method.md
      - fast-path.md
      - indonesia-model.md
      - indonesia-modern.md
      - verification.md
      - reference-data.md
      - speed.md
  - Look up: [api.md, python.md, commands.md, formats.md, tables.md, glossary.md, references.md]
  - Develop: [contributing.md]
