#!/usr/bin/env bash
# Usage: inside.sh STATE_FOLDER COMMAND...
# Runs COMMAND beside a one-node Slurm. The test starts this as the first process of new mount,
# network and PID namespaces: the real /etc/slurm is only hidden, loopback is all there is of a
# network, and every daemon dies with this script.
set -euo pipefail

state=$1
shift
# Job steps lose SLURM_CONF, so the file must be at its default place.
mount --bind "$state/etc" /etc/slurm
ip link set lo up
# getaddrinfo resolves no IPv4 address on a host whose only one is 127.0.0.1.
ip address add 127.0.0.2/8 dev lo
export OMPI_MCA_oob_tcp_if_include=lo OMPI_MCA_btl=self,vader

head -c 128 /dev/urandom >"$state/munge.key"
chmod 600 "$state/munge.key"
munged --force --key-file "$state/munge.key" --socket "$state/munge.socket" \
    --pid-file "$state/munge.pid" --log-file "$state/munge.log" --seed-file "$state/munge.seed"
slurmctld
slurmd -N node
timeout 30 bash -c 'until [[ $(sinfo --noheader --format %T) == idle ]]; do sleep 1; done' ||
    { tail "$state"/*.log >&2; exit 1; }
"$@"
