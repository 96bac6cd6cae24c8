#!/bin/bash
# Any potters command as one job, such as a composite:
#   slurm/submit --ntasks=8 --cpus-per-task=4 slurm/step.sbatch composite --items items.json --out country.tif
#SBATCH --job-name=potters
#SBATCH --time=60

# shellcheck source=slurm/job.sh
source "${POTTERS_SLURM:=slurm}/job.sh" || exit
potters_step "$@"
