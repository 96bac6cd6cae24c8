#!/bin/bash
# Any potters command as one job, such as an assessment:
#   slurm/submit --ntasks=8 --cpus-per-task=4 slurm/step.sbatch assess --map map/classes.tif --truth truth.gpkg
#SBATCH --job-name=potters
#SBATCH --time=60

# SLURM runs a copy of this file, but knows where the original lies.
: "${POTTERS_SLURM:=$(scontrol show job "$SLURM_JOB_ID" | sed -n 's|^ *Command=\(.*\)/[a-z]*\.sbatch.*|\1|p;T;q')}"
[[ -f $POTTERS_SLURM/job.sh ]] || POTTERS_SLURM=slurm
# shellcheck source=slurm/job.sh
source "$POTTERS_SLURM/job.sh" || exit
potters_step "$@"
