#!/usr/bin/env bash
# The container's first process. It runs `hearth ARG...`, or any other program; passes signals on;
# reaps orphans, which Bash does while it waits; and restarts a daemon in place for restart.sh, as
# the container's end would take the executors with it.

here=${BASH_SOURCE[0]%/*}
run_dir=${HEARTH_RUN_DIR:-/tmp}
is_daemon=
case $1 in
  master | worker | shuffle-service)
    is_daemon=1
    launch=("$here/daemon.sh" "$@")
    rm -f "$run_dir/hearth.restart"
    ;;
  dev | demo | submit | status | explain | queues | logs | kill | drain | conf | token | init | help | -* | '')
    launch=("$here/../bin/hearth" "$@")
    ;;
  *)
    # shellcheck source=deploy/sbin/lib/environment.sh
    source "$here/../sbin/lib/environment.sh" || exit 1
    launch=("$@")
    # What is no program may be one of the other commands.
    [[ $1 == */* ]] || type -P -- "$1" >/dev/null || launch=("$here/../bin/hearth" "$@")
    ;;
esac
# A shell or other interactive program must own its terminal.
[[ -n $is_daemon || ! -t 0 ]] || exec "${launch[@]}"

child='' restarted='' stopping=''
# shellcheck disable=SC2317 # called by the traps
forward() {
  if [[ $1 == HUP && -n $is_daemon ]]; then
    "$here/restart.sh" >&2 &
    return
  fi
  [[ $1 != TERM && $1 != INT ]] || stopping=1
  [[ -z $child ]] || kill -s "$1" "$child" 2>/dev/null
}
for signal in HUP INT TERM PWR USR2; do
  # shellcheck disable=SC2064 # each trap names its own signal
  trap "forward $signal" "$signal"
done

# A worker that its master refuses has been ready, too.
has_served() {
  [[ -f "$run_dir/hearth.ready" ]] || return 1
  [[ $1 != worker ]] || grep -qxE '(joined|drained): yes' "$run_dir/hearth.ready"
}

status=0
while [[ -z $stopping ]]; do
  rm -f "$run_dir/hearth.ready"
  # Bash would start a background command deaf to SIGINT.
  env --default-signal "${launch[@]}" <&0 &
  child=$!
  # A signal interrupts `wait`, so only the last one tells the exit code.
  while kill -0 "$child" 2>/dev/null; do wait "$child"; done
  wait "$child"
  status=$?
  if [[ -n $is_daemon ]] && rm "$run_dir/hearth.restart" 2>/dev/null; then
    restarted=1
  elif [[ -n $restarted && -z $stopping ]] && ! has_served "$1"; then
    # The check missed something. The executors stay while the operator mends it.
    sleep 2
  else
    break
  fi
done
exit "$status"
