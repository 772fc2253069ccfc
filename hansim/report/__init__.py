"""Results as words, tables, figures and HTML. The only package that imports matplotlib."""
