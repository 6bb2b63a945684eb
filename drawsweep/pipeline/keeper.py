"""The Snakefile's hooks start and stop a run's Slurm jobs through this."""

from contextlib import ExitStack

from drawsweep.cluster.slurm import slurm_jobs
from drawsweep.config.cluster import Cluster, Slurm
from drawsweep.store.folder import Folder


class Keeper:
    def __init__(self, settings: Slurm, folder: Folder) -> None:
        stack = ExitStack()
        stack.enter_context(slurm_jobs(Cluster(slurm=settings), folder))
        self.stop = stack.close
