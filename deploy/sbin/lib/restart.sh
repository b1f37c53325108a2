# shellcheck shell=bash
# Restarts the selected daemon. SIGHUP leaves its executors running.

# shellcheck source=deploy/sbin/lib/workers.sh
source "${BASH_SOURCE[0]%/*}/workers.sh"

# A script that watches a restart or drives other hosts cannot hand its process to one daemon.
unset SPARK_NO_DAEMONIZE

# choose_arguments [ARG...]: sets $arguments to those given, or else to the daemon's former ones.
choose_arguments() {
  is_running
  arguments=("$@")
  (($# == 0)) || return 0
  arguments=("${recorded_arguments[@]}")
  cd "$recorded_dir" 2>/dev/null || true
  [[ ${arguments[0]} == =* ]] || return 0
  url_is_configured=1
  arguments[0]=${arguments[0]#=}
  if [[ -n $HEARTH_MASTER_URL$SPARK_MASTER_HOST && -z $HEARTH_CALLER_GUESSED_MASTER ]]; then
    arguments[0]=$(master_url)
  fi
}

# Has the new release try the new settings, while the old daemon still serves.
check_arguments() {
  local said
  build_command "${arguments[@]}" --check
  require_number HEARTH_START_TIMEOUT 1
  require_number HEARTH_STOP_TIMEOUT 1
  require_number HEARTH_JOIN_TIMEOUT 1
  if [[ -n $log_file ]]; then
    prepare_folders
    can_record || fail "The $title was left as it is, because $SPARK_PID_DIR is full."
  fi
  said=$(HEARTH_READY_FILE=$ready_file "${launch[@]}" 2>&1 </dev/null) ||
    fail "The $title was left as it is, because it could not start again:"$'\n'"$said"
}

# check_daemon [ARG...]
check_daemon() (
  choose_arguments "$@"
  is_drained || check_arguments
)

# restart_daemon [ARG...]: returns 0 only once the daemon serves, and a worker has joined.
restart_daemon() (
  choose_arguments "$@"
  if is_drained; then
    echo "The $title was drained, and stays down. start-worker.sh starts it."
    return
  fi
  check_arguments
  if is_running; then end_daemon HUP || return 1; fi
  HEARTH_MUST_JOIN=1 start_daemon "${arguments[@]}"
)

# on_restartable_workers ACTION [MASTER_URL] [FLAG...]: stops at the first that fails.
on_restartable_workers() {
  # shellcheck disable=SC2034 # read by the loops in workers.sh
  local stop_at_failure=1
  if (($# == 1)) && [[ -n $(recorded_workers) ]]; then each_worker "$1"; else launch_workers "$@"; fi
}

# select_supervised READY_FILE: the daemon that systemd or a container runs.
select_supervised() {
  ready_file=$1 record_file=$1.record log_file=''
  [[ -s $record_file && -s $1.role ]] || return 1
  [[ -O $record_file ]] || fail "The daemon belongs to another user. Run this as that user."
  role=$(<"$1.role")
  title=$role
}

# await_successor IDENTITY [PID]: waits until another process has taken the place of this one, and
# serves. The wait ends early with the process PID, whose task it is to bring that about.
await_successor() {
  local deadline=$((SECONDS + HEARTH_STOP_TIMEOUT + 10))
  while is_running || true; [[ -z $recorded_identity || $recorded_identity == "$1" ]]; do
    if ((SECONDS > deadline)) || { [[ -n $2 ]] && ! identity_of "$2" >/dev/null; }; then
      fail "The $title did not start again. See its log."
    fi
    sleep 0.05
  done
  HEARTH_MUST_JOIN=1 await_readiness
}
