# shellcheck shell=bash
# What the job scripts share. `potters plan` copies this text into the scripts it writes.

# Whether an option is among the arguments that follow it.
potters_given() {
  local word
  for word in "${@:2}"; do [[ $word == "$1" || $word == "$1"=* ]] && return 0; done
  return 1
}

# Runs potters as one MPI job step over the whole allocation.
potters_step() {
  # srun does not inherit --cpus-per-task in SLURM 22.05. --wait ends a step that has lost a rank; unlike
  # --kill-on-bad-exit, which a site may have on by default, it lets all ranks leave by themselves after a checkpoint.
  local threads=${SLURM_CPUS_PER_TASK:-1}
  potters_given --threads "$@" || set -- "$@" --threads "$threads"
  srun --mpi="${POTTERS_MPI:-pmix}" --cpus-per-task="$threads" --wait=120 --kill-on-bad-exit=0 "${POTTERS:-potters}" "$@"
}

# The same for a command that can resume. --signal=USR1 reaches the ranks before the time limit; they save their work
# and end with 75, and the job goes back into the queue. SLURM itself requeues after a lost node.
potters_requeuing() {
  local status=0
  potters_step "$@" || status=$?
  if ((status == 75 && ${SLURM_RESTART_COUNT:-0} < ${POTTERS_MOST_REQUEUES:-50})); then
    # One task of an array has the array's own id, which would requeue them all.
    scontrol requeue "${SLURM_ARRAY_JOB_ID:-$SLURM_JOB_ID}${SLURM_ARRAY_TASK_ID:+_$SLURM_ARRAY_TASK_ID}"
  fi
  return "$status"
}

# That for `segment`, `run` and `smooth`, which then keep each stage's work as they go.
potters_until_done() {
  potters_given --checkpoint-every "$@" || set -- "$@" --checkpoint-every "${POTTERS_CHECKPOINT_SECONDS:-600}"
  potters_requeuing "$@" --resume
}
