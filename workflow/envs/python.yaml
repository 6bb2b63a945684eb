# `snakemake --lint` wants each rule to name its software. This environment is empty on purpose:
# with no Python in it, scripts get the one that runs Snakemake, where drawsweep is installed.
channels: [conda-forge]
dependencies: []
