"""The quantities that a paper reports: yields, turnover, orders, rate control and pathways."""
