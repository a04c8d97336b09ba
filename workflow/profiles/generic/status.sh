#!/usr/bin/env bash
# Usage: status.sh JOB_ID. Prints running, success or failed.
# A job that is killed at its time limit leaves no word of its own, so the scheduler must be asked.
set -uo pipefail

report=$(qstat -f "$1" 2>&1) || report=$(qstat -x -f "$1" 2>&1) || report+=$'\n'"no answer"
status=$(sed -n 's/^ *[Ee]xit_status = *//p' <<<"$report")
if [[ -n $status ]]; then
    [[ $status == 0 ]] && echo success || echo failed
elif grep -qiE 'job_state = [FC]|unknown job|has finished|history' <<<"$report"; then
    # It has ended, and the scheduler does not say how. Snakemake fails it if its outputs are missing.
    echo success
else
    echo running # also when the server does not answer
fi
