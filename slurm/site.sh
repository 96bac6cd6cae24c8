# shellcheck shell=bash
# Your site's settings, for every job script. Edit this file, or a copy that $POTTERS_SITE names.
# It is sourced by `submit`, and again at the start of each job.

# export SBATCH_ACCOUNT=my-project
# export SBATCH_PARTITION=compute
# export SBATCH_QOS=normal

# module load gcc openmpi hdf5-parallel gdal

# The program, if it is not on the PATH.
# export POTTERS=$HOME/potters/build/potters

# export POTTERS_MPI=pmix                # One of those that `srun --mpi=list` shows.
# export POTTERS_CHECKPOINT_SECONDS=600
# export POTTERS_MOST_REQUEUES=50
