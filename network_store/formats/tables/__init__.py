"""The machinery of tables, from cells and headers to a draft that is finished as a network."""
