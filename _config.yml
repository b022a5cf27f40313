title: Igniting a wave
author: the sdlib developers, after the paper by B. Bezekci and V. N. Biktashev
copyright: "2026"
logo: book/_static/mark.svg
only_build_toc_files: true
exclude_patterns: [".*", "**/.*", "_build", "notebooks"]
bibtex_bibfiles: [book/references.bib]

execute:
  # Like "force", this runs every page on every build. It also evaluates the numbers in the prose.
  execute_notebooks: inline
  allow_errors: false
  stderr_output: error
  timeout: 600

parse:
  myst_enable_extensions: [amsmath, colon_fence, dollarmath]

html:
  favicon: book/_static/mark.svg
  home_page_in_navbar: true

sphinx:
  recursive_update: true
  extra_extensions: [sphinx-mathjax-offline, sphinx.ext.autodoc, sphinx.ext.napoleon, sphinx.ext.viewcode]
  local_extensions:
    build_hooks: book/_support
    downloads: book/_support
  config:
    nb_execution_raise_on_error: true
    nb_execution_show_tb: true
    nb_eval_name_regex: ".+"
    default_role: code
    nb_merge_streams: true
    nb_code_prompt_show: Show the code
    nb_code_prompt_hide: Hide the code
    autodoc_typehints: none
    autodoc_member_order: bysource
    napoleon_numpy_docstring: false
    napoleon_use_param: false
    bibtex_reference_style: round
    bibtex_default_style: plain
    copybutton_prompt_text: '>>> |\.\.\. '
    copybutton_prompt_is_regexp: true
    html_context: {default_mode: auto}
    html_static_path: [book/_static, book/sdbook/controls.css]
    html_css_files: [book.css, controls.css]
    html_js_files: [fit.js, page.js]
    html_theme_options:
      navbar_persistent: []
      use_fullscreen_button: false
      back_to_top_button: false  # on a phone it would cover a figure's controls
      logo: {text: Igniting a wave, alt_text: ""}
      pygments_light_style: a11y-high-contrast-light
      pygments_dark_style: a11y-high-contrast-dark
