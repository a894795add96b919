"""Runs as SLURM jobs: the script, the chain of jobs, and Ray on a job's nodes."""
