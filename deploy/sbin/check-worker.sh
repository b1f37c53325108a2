#!/usr/bin/env bash
# Fails unless restart-worker.sh could restart this host's workers. It stops nothing.

# shellcheck source=deploy/sbin/lib/restart.sh
source "$(dirname "${BASH_SOURCE[0]}")/lib/restart.sh" || exit 1
help_if_asked '[MASTER_URL] [FLAG...]' worker "$@"
on_restartable_workers check_daemon "$@"
