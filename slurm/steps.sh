# shellcheck shell=bash
# What the job scripts share. `potters plan` copies this text into the scripts it writes.

# Runs potters as one MPI job step over the whole allocation.
potters_step() {
  # srun does not inherit --cpus-per-task in SLURM 22.05. --wait ends a step that has lost a rank; unlike
  # --kill-on-bad-exit, it lets all ranks leave by themselves after a checkpoint.
  local threads=${SLURM_CPUS_PER_TASK:-1}
  srun --mpi="${POTTERS_MPI:-pmix}" --cpus-per-task="$threads" --wait=120 \
    "${POTTERS:-potters}" "$@" --threads "$threads"
}

# The same for `segment` and `run`, with checkpoints. --signal=USR1 reaches the ranks before the time limit; they
# write a checkpoint and end with 75, and the job goes back into the queue. SLURM itself requeues after a lost node.
potters_until_done() {
  local status=0
  potters_step "$@" --resume --checkpoint-every "${POTTERS_CHECKPOINT_SECONDS:-600}" || status=$?
  if ((status == 75 && ${SLURM_RESTART_COUNT:-0} < ${POTTERS_MOST_REQUEUES:-50})); then
    # One task of an array has the array's own id, which would requeue them all.
    scontrol requeue "${SLURM_ARRAY_JOB_ID:-$SLURM_JOB_ID}${SLURM_ARRAY_TASK_ID:+_$SLURM_ARRAY_TASK_ID}"
  fi
  return "$status"
}
