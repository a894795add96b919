"""The file format of a run's journal, and networks as the plain data that it stores."""
