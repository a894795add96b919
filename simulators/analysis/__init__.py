"""The method of Proppe and Reiher on a fixed network. docs/method.md describes it."""
