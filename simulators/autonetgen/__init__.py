"""AutoNetGen: random networks that mimic chemistry (appendix of Proppe and Reiher)."""
