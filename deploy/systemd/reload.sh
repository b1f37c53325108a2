#!/usr/bin/env bash
# `systemctl reload`: a restart that checks the new settings first, which `systemctl restart` cannot.
# The successor becomes the unit's main process before the old one goes, so the unit never stops.

# shellcheck source=deploy/sbin/lib/restart.sh
source "$(dirname "${BASH_SOURCE[0]}")/../sbin/lib/restart.sh" || exit 1
unit=$1
unset MAINPID

main_pid() {
  systemctl show --value --property MainPID "$unit"
}

take_over() {
  local self=$BASHPID
  systemd-notify "MAINPID=$self"
  [[ $(main_pid) == "$self" ]] || fail "systemd did not accept a new main process for $unit."
  end_daemon HUP || { kill -KILL "$pid" && sleep 1; }
  exec_daemon "${arguments[@]}"
}

if ! select_supervised "$HEARTH_READY_FILE" || ! is_running; then
  fail "An earlier release started $unit. This once, run hearth conf check and systemctl restart."
fi
[[ $(main_pid) == "$pid" ]] || fail "Cannot ask systemd about $unit. Is D-Bus running?"
[[ $role != worker ]] || require_one_worker
choose_arguments
check_arguments
former=$recorded_identity
# Its parent ends at once, which makes it a child of systemd.
exec 3>&1
successor=$(take_over >&3 3>&- & echo $!)
await_successor "$former" "$successor"
