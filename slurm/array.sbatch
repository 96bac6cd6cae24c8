#!/bin/bash
# One map for each of several values of one option, such as regions or trusts:
#   slurm/submit --array=0-2 slurm/array.sbatch maps --trust 0.01 1 100 -- --model model.h5 --image country.vrt
#   slurm/submit --array=0-1 slurm/array.sbatch maps --aoi north.gpkg south.gpkg -- --model model.h5 --image country.vrt
# Task N takes the value of that number, from 0, and writes the folder maps/N.
#SBATCH --job-name=potters-array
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
task=${SLURM_ARRAY_TASK_ID:?submit this script with --array}
folder=${1:?give a folder, an option, its values, --, and the options of potters segment}
option=${2:?give an option and its values}
shift 2
values=()
while (($# > 0)) && [[ $1 != -- ]]; do
  values+=("$1")
  shift
done
value=${values[task]:?there is no value for task $task}
potters_until_done segment "${@:2}" "$option=$value" --out "$folder/$task"
