#!/usr/bin/env bash
# daemon.sh ROLE [ARG...]: one run of the container's daemon, with spark-env.sh read afresh.

# Before spark-env.sh, which entrypoint.sh does not read.
run_dir=${HEARTH_RUN_DIR:-/tmp}
# shellcheck source=deploy/sbin/lib/daemon.sh
source "${BASH_SOURCE[0]%/*}/../sbin/lib/daemon.sh" || exit 1
role=$1
HEARTH_READY_FILE=$run_dir/hearth.ready exec_daemon "${@:2}"
