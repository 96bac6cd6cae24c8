#!/bin/bash
# Makes yearly maps agree, and requeues itself at the time limit until all the years are done:
#   slurm/submit --nodes=4 slurm/series.sbatch --input 2022 2023 2024 --out years
#SBATCH --job-name=potters-series
#SBATCH --nodes=1
#SBATCH --ntasks-per-node=8
#SBATCH --cpus-per-task=8
#SBATCH --time=60
#SBATCH --signal=USR1@300
#SBATCH --requeue
#SBATCH --open-mode=append

# SLURM runs a copy of this file, but knows where the original lies.
: "${POTTERS_SLURM:=$(scontrol show job "$SLURM_JOB_ID" | sed -n 's|^ *Command=\(.*\)/[a-z]*\.sbatch.*|\1|p;T;q')}"
[[ -f $POTTERS_SLURM/job.sh ]] || POTTERS_SLURM=slurm
# shellcheck source=slurm/job.sh
source "$POTTERS_SLURM/job.sh" || exit
potters_requeuing series "$@" --resume
