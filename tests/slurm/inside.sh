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
python -c '
import fcntl, socket, struct
SIOCSIFFLAGS, IFF_UP = 0x8914, 1
fcntl.ioctl(socket.socket(), SIOCSIFFLAGS, struct.pack("16sH14x", b"lo", IFF_UP))'

head -c 128 /dev/urandom >"$state/munge.key"
chmod 600 "$state/munge.key"
munged --force --key-file "$state/munge.key" --socket "$state/munge.socket" \
    --pid-file "$state/munge.pid" --log-file "$state/munge.log" --seed-file "$state/munge.seed"
slurmctld
slurmd -N node
for _ in {1..30}; do
    [[ $(sinfo --noheader --format %T) == idle ]] && break
    sleep 1
done
"$@"
