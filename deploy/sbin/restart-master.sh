#!/usr/bin/env bash
# Restarts the master on this host, with its former flags unless others are given.

# shellcheck source=deploy/sbin/lib/restart.sh
source "$(dirname "${BASH_SOURCE[0]}")/lib/restart.sh" || exit 1
help_if_asked '[FLAG...]' master "$@"
select_daemon master 1
restart_daemon "$@"
