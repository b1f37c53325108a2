#!/usr/bin/env bash
# Starts the master here and the workers on every host of conf/workers, where not yet running.

# shellcheck source=deploy/sbin/lib/hosts.sh
source "$(dirname "${BASH_SOURCE[0]}")/lib/hosts.sh" || exit 1
no_arguments "$@"
HEARTH_RUNNING_IS_FINE=1 "$hearth_sbin/start-master.sh" &&
  HEARTH_MUST_JOIN=1 "$hearth_sbin/start-workers.sh"
