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

# Whether every node of the job still answers.
potters_nodes_answer() {
  local nodes=${SLURM_JOB_NUM_NODES:-1}
  timeout "${POTTERS_NODE_SECONDS:-60}" srun --mpi=none --overlap --nodes="$nodes" --ntasks="$nodes" --ntasks-per-node=1 true
}

# `potters_step` for a command that can resume. --signal=USR1 reaches the ranks before the time limit; they save their
# work and end with 75, and the job goes back into the queue. So it does if a node is lost: the step then fails long
# before SLURM gives the node up, and SLURM would not requeue a job that has ended.
potters_requeuing() {
  local status=0
  potters_step "$@" || status=$?
  ((status != 0 && ${SLURM_RESTART_COUNT:-0} < ${POTTERS_MOST_REQUEUES:-50})) || return "$status"
  if ((status == 75)) || ! potters_nodes_answer; then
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
