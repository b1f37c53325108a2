#!/usr/bin/env bash
# Restarts the container's daemon in place, if the new settings allow it, and waits until it serves.

run_dir=${HEARTH_RUN_DIR:-/tmp}
# shellcheck source=deploy/sbin/lib/restart.sh
source "$(dirname "$(readlink -f "${BASH_SOURCE[0]}")")/../sbin/lib/restart.sh" || exit 1
no_arguments "$@"
# In a container that limits.sh started, `docker exec` is root and the daemon is not.
if ((EUID == 0)) && owner=$(stat -c %u "$run_dir/hearth.ready.record" 2>/dev/null) && ((owner != 0)); then
  exec setpriv --no-new-privs --reuid "$owner" --regid "$owner" --clear-groups "$0"
fi
select_supervised "$run_dir/hearth.ready" || fail "This container runs no daemon."
exec 9<"$ready_file.role"
try_lock 9 || fail "The $title is being restarted already."
choose_arguments
check_arguments
if is_running; then
  # Tells entrypoint.sh that this exit is not the container's.
  touch "$run_dir/hearth.restart" || exit 1
  end_daemon HUP || exit 1
fi
await_successor "$recorded_identity"
