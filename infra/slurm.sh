#!/usr/bin/env bash
# Runs one wsnlab command on a Ray cluster that spans the Slurm allocation:
#
#     sbatch --nodes=4 --cpus-per-task=32 --time=2:00:00 infra/slurm.sh run study.toml
#
# Submit it from the environment that has wsnlab. Submit it again to go on where it stopped.
# docs/how-to/use-slurm.md has the details.
#
#SBATCH --job-name=wsnlab
#SBATCH --ntasks-per-node=1
set -euo pipefail

fail() {
    echo "error: $*" >&2
    exit 2
}

free_port() {
    python -c 'import socket; print(socket.create_server(("", 0)).getsockname()[1])'
}

[ $# -gt 0 ] || fail "give wsnlab's arguments, as in: sbatch slurm.sh run study.toml"
[ -n "${SLURM_JOB_ID:-}" ] || fail "this runs inside an allocation: submit it with sbatch."
command -v wsnlab >/dev/null || fail "wsnlab is not on the PATH. Activate its environment first."

export RAY_USAGE_STATS_ENABLED=0 RAY_USAGE_STATS_REPORT_URL=http://127.0.0.1:9
export RAY_GRACEFUL_SHUTDOWN_DRAIN_TIMEOUT_S=0
export OMP_NUM_THREADS=1 OPENBLAS_NUM_THREADS=1 MKL_NUM_THREADS=1
# The token keeps the cluster's other users out. It is in no file and on no command line.
RAY_AUTH_TOKEN=$(python -c 'import secrets; print(secrets.token_hex(32))')
export RAY_AUTH_TOKEN RAY_AUTH_MODE=token
# On each node's own disk, and short, since Ray's sockets are in it.
export RAY_TMPDIR=/tmp/wsn-$SLURM_JOB_ID-$RANDOM

# Runs one Ray node until it is told to end, and leaves nothing behind.
ray_node() {
    set -eu
    # The head shares its folder with the node beside it, and outlives that.
    if mkdir -m 700 "$RAY_TMPDIR" 2>/dev/null; then mine=$RAY_TMPDIR; fi
    [ -O "$RAY_TMPDIR" ] || { echo "error: $RAY_TMPDIR cannot be made." >&2 && exit 2; }
    # The folder goes first too, since Slurm may not wait for the rest.
    trap 'trap "" TERM USR1; set +e; rm -rf ${mine:-}
        kill $(jobs -p) 2>/dev/null; wait; rm -rf ${mine:-}' EXIT
    trap 'exit 0' TERM USR1
    # A head asks cloud metadata services where it runs, unless its home has this file.
    echo '{}' >"$RAY_TMPDIR/ray_bootstrap_config.yaml"
    ray start --block --num-gpus=0 --min-worker-port=0 --max-worker-port=0 \
        --dashboard-agent-listen-port=0 --object-store-memory=$((2 ** 30)) "$@" >/dev/null &
    wait $!
}

# The head needs an address that the other nodes can reach, and a port that no other job has.
host=${WSNLAB_HEAD_IP:-$(getent ahostsv4 "$(hostname)" | awk '$1 !~ /^127\./ { print $1; exit }' || true)}
[ -n "$host" ] || fail "$(hostname) resolves to no outside address. Set WSNLAB_HEAD_IP."
port=$(free_port)

# srun answers TERM by killing its tasks outright, but passes USR1 on to them.
finish() {
    trap '' TERM
    set +e
    [ -z "${command:-}" ] || { kill "$command" && wait "$command"; }
    [ -z "${nodes:-}" ] || { kill -USR1 "$nodes" && wait "$nodes"; }
    [ -z "${head:-}" ] || { kill "$head" && wait "$head"; }
} 2>/dev/null
trap finish EXIT
trap 'exit 143' TERM

(
    PYTHONUSERBASE=$(python -c 'import site; print(site.getuserbase())')
    export PYTHONUSERBASE HOME=$RAY_TMPDIR
    ray_node --head --node-ip-address="$host" --port="$port" --num-cpus=0 \
        --include-dashboard=false --ray-client-server-port="$(free_port)"
) &
head=$!
until [ -s "$RAY_TMPDIR/ray/ray_current_cluster" ]; do
    kill -0 "$head" 2>/dev/null || fail "Ray's head did not start. Its reason is above."
    sleep 0.5
done

# Trials begin as soon as the first node has joined, and go on if one is lost.
srun --ntasks="$SLURM_JOB_NUM_NODES" --ntasks-per-node=1 --whole --export=ALL --no-kill \
    --kill-on-bad-exit=0 --wait=0 --cpu-bind=none \
    bash -c "$(declare -f ray_node)"'; ray_node --address="$0" --num-cpus="$SLURM_CPUS_ON_NODE"' \
    "$host:$port" &
nodes=$!

wsnlab "$@" --address "$host:$port" &
command=$!
while kill -0 "$command" 2>/dev/null; do
    kill -0 "$nodes" 2>/dev/null || fail "all of Ray's nodes have ended. Their reasons are above."
    sleep 1
done
wait "$command"
