keep-going: true
show-failed-logs: true
# After a kill, the same command must work. The Snakefile takes a lock that dies with its holder.
rerun-incomplete: true
nolock: true
