#!/usr/bin/env bash
# Usage: status.sh JOB_ID. Prints running, success or failed.
# A job that is killed at its time limit leaves no word of its own, so the scheduler must be asked.
set -uo pipefail

# A job's report holds its environment, which may say anything. So only whole lines of it count, and
# words are looked for only in an error.
error=
if ! report=$(qstat -f "$1" 2>&1) && error=$report && ! report=$(qstat -x -f "$1" 2>&1); then
    error+=$report report=
fi
status=$(sed -n 's/^ *[Ee]xit_status = *//p' <<<"$report")
if [[ -n $status ]]; then
    [[ $status == 0 ]] && echo success || echo failed
elif grep -qE '^ *job_state = [FC] *$' <<<"$report" ||
    { [[ -z $report ]] && grep -qiE 'unknown job|has finished|history' <<<"$error"; }; then
    # It has ended, and the scheduler does not say how. Snakemake fails it if its outputs are missing.
    echo success
else
    echo running # also when the server does not answer
fi
