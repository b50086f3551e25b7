#!/bin/bash
# Start Ray across a Slurm allocation, and run a study on it. docs/clusters.md is the guide.
#
# With the environment that has storage-sweeps active, give it the arguments of `sweeps run`:
#   sbatch --nodes=4 examples/slurm.sbatch study.toml --out cube.zarr

#SBATCH --job-name=sweeps
#SBATCH --nodes=2
#SBATCH --ntasks-per-node=1
#SBATCH --cpus-per-task=8
#SBATCH --mem-per-cpu=2G
#SBATCH --time=4:00:00
#SBATCH --requeue
#SBATCH --open-mode=append
#SBATCH --signal=B:USR1@120

set -euo pipefail
most_restarts=20
restarts=${SLURM_RESTART_COUNT:-0}

if ! command -v sweeps >/dev/null || ! command -v ray >/dev/null; then
  echo "Error: the job finds no sweeps or no ray command. Activate their environment before sbatch." >&2
  exit 1
fi

# A requeued job must not discard the cells that it has solved.
arguments=()
while (($#)); do
  case $((restarts > 0)),$1 in
    1,--overwrite | 1,--redo=*) ;;
    1,--redo) shift ;;
    *) arguments+=("$1") ;;
  esac
  shift
done

# Other users can reach Ray's ports, so each job has a token of its own. Ray reports nothing to its makers.
RAY_AUTH_TOKEN=$(python3 -c 'import secrets; print(secrets.token_hex(32))')
export RAY_AUTH_TOKEN RAY_AUTH_MODE=token RAY_USAGE_STATS_ENABLED=0 RAY_USAGE_STATS_REPORT_URL=http://127.0.0.1:9/
export RAY_GRACEFUL_SHUTDOWN_DRAIN_TIMEOUT_S=0 # Slurm would not wait for it
unset RAY_ADDRESS

# Run one node of Ray, with its files in a private folder, until Slurm ends the step.
ray_node() {
  local folder=$1
  shift
  # A head asks cloud metadata services where it is, unless this file is in its home folder.
  echo '{}' >"$folder/ray_bootstrap_config.yaml"
  export PYTHONUSERBASE=${PYTHONUSERBASE:-$HOME/.local} XDG_CACHE_HOME=${XDG_CACHE_HOME:-$HOME/.cache}
  trap : TERM # so that this shell outlives Ray
  # Ports of 0 are any that are free, since other jobs may share the node.
  HOME=$folder ray start --block --temp-dir="$folder/ray" --num-cpus="$SLURM_CPUS_ON_NODE" --num-gpus=0 \
    --min-worker-port=0 --max-worker-port=0 --dashboard-agent-listen-port=0 "$@" >/dev/null
  rm -rf "$folder"
}
export -f ray_node
step=(srun --ntasks-per-node=1 --whole --cpu-bind=none --export=ALL --quiet)

# Slurm ends this job's own steps. `ray stop` would end the Ray of your other jobs on the node too.
trap 'scancel --signal=TERM "$SLURM_JOB_ID" 2>/dev/null || true; wait' EXIT
trap 'trap wait EXIT; exit 143' TERM # Slurm is ending them already
requeue() {
  if ((restarts < most_restarts)); then
    echo "The time limit is near, so the job goes back to the queue."
    scontrol requeue "$SLURM_JOB_ID"
  fi
}
trap requeue USR1

# This script runs on the head. Another node says what its address is, since its own answer may be loopback.
head=$SLURMD_NODENAME
last=$(scontrol show hostnames "$SLURM_JOB_NODELIST" | tail -n 1)
ip=$("${step[@]}" --nodes=1 --ntasks=1 --nodelist="$last" getent ahostsv4 "$(hostname)" | awk 'NR == 1 { print $1 }')
port=$(python3 -c 'import socket; print(socket.create_server(("", 0)).getsockname()[1])')
folder=$(mktemp -d /tmp/ray.XXXXXX) # short, for the paths of Ray's sockets

"${step[@]}" --nodes=1 --ntasks=1 --nodelist="$head" bash -c 'ray_node "$@"' - "$folder" \
  --head --node-ip-address="$ip" --port="$port" --include-dashboard=false &
until [ -s "$folder/ray/ray_current_cluster" ]; do
  if ! kill -0 $! 2>/dev/null; then
    echo "Error: Ray did not start on $head." >&2
    exit 1
  fi
  sleep 1
done

workers=$((SLURM_JOB_NUM_NODES - 1))
if ((workers)); then
  # shellcheck disable=SC2016 # each node makes its own folder
  "${step[@]}" --nodes=$workers --ntasks=$workers --exclude="$head" --wait=0 --kill-on-bad-exit=0 \
    bash -c 'ray_node "$(mktemp -d /tmp/ray.XXXXXX)" "$@"' - --address="$ip:$port" &
fi

# The run is in the background so that the script can hear Slurm's signal, which also interrupts `wait`.
TMPDIR=$folder sweeps run --address="$ip:$port" "${arguments[@]}" &
run=$!
while kill -0 $run 2>/dev/null; do wait $run || true; done
wait $run
