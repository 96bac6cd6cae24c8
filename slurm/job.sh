# shellcheck shell=bash
# The start of every job script.
set -eu
# shellcheck source=slurm/site.sh
source "${POTTERS_SITE:-$POTTERS_SLURM/site.sh}"
# shellcheck source=slurm/steps.sh
source "$POTTERS_SLURM/steps.sh"
