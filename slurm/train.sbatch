#!/bin/bash
# Trains a model:
#   slurm/submit slurm/train.sbatch --image labelled.vrt --labels labels.gpkg --model model.h5
#SBATCH --job-name=potters-train
#SBATCH --nodes=1
#SBATCH --ntasks-per-node=2
#SBATCH --cpus-per-task=8
#SBATCH --time=30

# SLURM runs a copy of this file, but knows where the original lies.
: "${POTTERS_SLURM:=$(scontrol show job "$SLURM_JOB_ID" | sed -n 's|^ *Command=\(.*\)/[a-z]*\.sbatch.*|\1|p;T;q')}"
[[ -f $POTTERS_SLURM/job.sh ]] || POTTERS_SLURM=slurm
# shellcheck source=slurm/job.sh
source "$POTTERS_SLURM/job.sh" || exit
potters_step train "$@"
