#!/usr/bin/env bash
# Restarts the workers of conf/workers, one host at a time. Executors and drivers keep running.

# shellcheck source=deploy/sbin/lib/hosts.sh
source "$(dirname "${BASH_SOURCE[0]}")/lib/hosts.sh" || exit 1
no_arguments "$@"
check_every_worker
restart_every_worker
