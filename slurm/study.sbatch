#!/bin/bash
# One run of a scaling study, which `scripts/scaling.py --slurm` submits:
#   study.sbatch FOLDER keep|drop segment OPTIONS
#SBATCH --job-name=potters-study
#SBATCH --time=60
#SBATCH --no-requeue

# shellcheck source=slurm/job.sh
source "$POTTERS_SLURM/job.sh" || exit
# shellcheck source=slurm/study.sh
source "$POTTERS_SLURM/study.sh"
potters_timed "$1" "$2" potters_step "${@:3}"
