"""The search for elementary reactions, from reactants to checked transition states."""
