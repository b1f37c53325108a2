#!/usr/bin/env bash
# Restarts the shuffle service on this host, with its former flags unless others are given.

# shellcheck source=deploy/sbin/lib/restart.sh
source "$(dirname "${BASH_SOURCE[0]}")/lib/restart.sh" || exit 1
help_if_asked '[FLAG...]' shuffle-service "$@"
select_daemon shuffle-service 1
restart_daemon "$@"
