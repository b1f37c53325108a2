#!/usr/bin/env bash
# daemon.sh ROLE [ARG...]: one run of the container's daemon, with spark-env.sh read afresh.

# shellcheck source=deploy/sbin/lib/daemon.sh
source "${BASH_SOURCE[0]%/*}/../sbin/lib/daemon.sh" || exit 1
role=$1
HEARTH_READY_FILE=/tmp/hearth.ready exec_daemon "${@:2}"
