"""The reaction network: species, reactions, rate constants and recipes."""
