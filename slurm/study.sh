# shellcheck shell=bash
# One run of a scaling study, for scripts/scaling.py: on this machine, or in study.sbatch.

# A line of "name: value" for each fact that this node can tell.
potters_machine() {
  echo "Processor: $(sed -n 's/^model name[^:]*: //p;T;q' /proc/cpuinfo)"
  echo "Processors a node: $(getconf _NPROCESSORS_ONLN)"
  echo "Memory a node: $(awk '/^MemTotal/ { printf "%.0f GB", $2 * 1024 / 1e9 }' /proc/meminfo)"
  echo "System: $(sed -n 's/^PRETTY_NAME="\(.*\)"/\1, /p' /etc/os-release 2>/dev/null)$(uname -srm)"
  [[ -n ${SLURM_JOB_ID:-} ]] || return 0
  echo "Scheduler: $(srun --version)"
  echo "Cluster: ${SLURM_CLUSTER_NAME:-}"
  echo "Partition: ${SLURM_JOB_PARTITION:-}"
}

# potters_timed FOLDER keep|drop COMMAND...: runs a command that maps into FOLDER/map. It leaves the machine, the log
# and the summary in FOLDER, and last of all the exit status, the times of its start and end, and the nodes.
potters_timed() {
  local folder=$1 status=0 start end
  potters_machine >"$folder/machine.txt"
  start=$(date +%s.%N)
  "${@:3}" >"$folder/log.txt" 2>&1 || status=$?
  end=$(date +%s.%N)
  ((status != 0)) || cp "$folder/map/summary.json" "$folder/" || status=1
  [[ $2 == keep ]] || rm -rf "$folder/map"
  echo "$status $start $end ${SLURM_JOB_NUM_NODES:-1}" >"$folder/ending"
  mv "$folder/ending" "$folder/ended.txt"
  return "$status"
}
