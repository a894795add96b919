"""The settings with which Sphinx builds the manual's site."""

from pygments.lexers.special import TextLexer
from sphinx.highlighting import lexers

lexers["csv"] = TextLexer()

project = "kinscout"
extensions = [
    "myst_parser",
    "sphinx.ext.autodoc",
    "sphinx.ext.napoleon",
    "sphinxarg.ext",
    "sphinxcontrib.katex",
]
myst_enable_extensions = ["dollarmath"]
myst_heading_anchors = 4
smartquotes = False  # They would turn the two dashes of a flag into one.
autodoc_typehints = "none"
autodoc_member_order = "bysource"
default_role = "code"
napoleon_use_ivar = True

html_theme = "furo"
html_title = "kinscout"
html_show_copyright = False
html_static_path = ["static"]

# Browsers draw MathML themselves, so the site needs neither KaTeX's fonts nor a network.
katex_options = "output: 'mathml',"
katex_css_path = "equations.css"
