#!/usr/bin/env bash
# Restarts the master, then the workers on every host. Executors and drivers keep running.

# shellcheck source=deploy/sbin/lib/hosts.sh
source "$(dirname "${BASH_SOURCE[0]}")/lib/hosts.sh" || exit 1
no_arguments "$@"
check_every_worker
"$hearth_sbin/restart-master.sh" && restart_every_worker
