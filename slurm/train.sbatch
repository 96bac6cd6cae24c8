#!/bin/bash
# Trains a model:
#   slurm/submit slurm/train.sbatch --image labelled.vrt --labels labels.gpkg --model model.h5
#SBATCH --job-name=potters-train
#SBATCH --nodes=1
#SBATCH --ntasks-per-node=2
#SBATCH --cpus-per-task=8
#SBATCH --time=30

# shellcheck source=slurm/job.sh
source "${POTTERS_SLURM:=slurm}/job.sh" || exit
potters_step train "$@"
