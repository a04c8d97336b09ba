#!/usr/bin/env bash
# Usage: inside.sh STATE_FOLDER COMMAND...
# Runs COMMAND beside a Slurm of two nodes. The test starts this as the first process of new mount,
# network, UTS and PID namespaces: the real /etc is only hidden, the network is a private bridge,
# and every daemon dies with this script.
set -euo pipefail

state=$1
shift
# Job steps lose SLURM_CONF, so the file must be at its default place.
mount --bind "$state/etc" /etc/slurm
printf '127.0.0.1 localhost\n10.77.0.10 head\n10.77.0.1 node1\n10.77.0.2 node2\n' >"$state/hosts"
mount --bind "$state/hosts" /etc/hosts
mkdir -p /run/netns
mount -t tmpfs none /run/netns
hostname head
ip link set lo up
ip link add cluster type bridge
ip address add 10.77.0.10/24 dev cluster
ip link set cluster up
export OMPI_MCA_btl=self,tcp OMPI_MCA_mpi_yield_when_idle=1

head -c 128 /dev/urandom >"$state/munge.key"
chmod 600 "$state/munge.key"
munged --force --key-file "$state/munge.key" --socket "$state/munge.socket" \
    --pid-file "$state/munge.pid" --log-file "$state/munge.log" --seed-file "$state/munge.seed"
slurmctld
for n in 1 2; do
    ip netns add "node$n"
    ip link add "to$n" master cluster up type veth peer name eth0 netns "node$n"
    ip -n "node$n" address add "10.77.0.$n/24" dev eth0
    ip -n "node$n" link set eth0 up
    ip -n "node$n" link set lo up
    nsenter --net="/run/netns/node$n" unshare --uts bash -c "hostname node$n && slurmd -N node$n"
done
timeout 30 bash -c 'until [[ $(sinfo --noheader --format "%T %D") == "idle 2" ]]; do sleep 1; done' ||
    { tail "$state"/*.log >&2; exit 1; }
"$@"
