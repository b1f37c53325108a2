#!/usr/bin/env bash
# Restarts this host's workers, but for drained ones. Their executors and drivers keep running.

# shellcheck source=deploy/sbin/lib/restart.sh
source "$(dirname "${BASH_SOURCE[0]}")/lib/restart.sh" || exit 1
help_if_asked '[MASTER_URL] [FLAG...]' worker "$@"
# Each restart checks its own worker, which is too late for the first if a later one fails.
if (($(recorded_workers | wc -l) > 1)); then on_restartable_workers check_daemon "$@" || exit 1; fi
on_restartable_workers restart_daemon "$@"
