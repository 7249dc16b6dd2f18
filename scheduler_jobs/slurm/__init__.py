"""A campaign as a Slurm job: putting it in the queue, and what the job does."""
