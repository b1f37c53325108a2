# shellcheck shell=bash
# Starts and stops one daemon on this host. Each action begins with `select_daemon`.

# shellcheck source=deploy/sbin/lib/environment.sh
source "${BASH_SOURCE[0]%/*}/environment.sh"

: "${SPARK_IDENT_STRING:=${USER:-$(id -un 2>/dev/null || id -u)}}" "${SPARK_PID_DIR:=/tmp}"
: "${SPARK_LOG_MAX_FILES:=5}" "${SPARK_NICENESS:=0}"
: "${HEARTH_START_TIMEOUT:=120}" "${HEARTH_STOP_TIMEOUT:=120}" "${HEARTH_JOIN_TIMEOUT:=30}"

# select_daemon ROLE INSTANCE. Files bear Spark's names, so log shippers and monitors still find them.
select_daemon() {
  role=$1
  title=$1
  [[ $2 == 1 ]] || title="$1 $2"
  case $role in
    master) class=org.apache.spark.deploy.master.Master ;;
    worker) class=org.apache.spark.deploy.worker.Worker ;;
    shuffle-service) class=org.apache.spark.deploy.ExternalShuffleService ;;
  esac
  local name=spark-$SPARK_IDENT_STRING-$class-$2
  pid_file=$SPARK_PID_DIR/$name.pid
  # The process's identity, its working directory and its arguments; each ends in a NUL.
  record_file=$SPARK_PID_DIR/$name.record
  ready_file=$SPARK_PID_DIR/$name.ready
  log_file=${SPARK_LOG_DIR:-$(default_log_dir)}/$name-$HOSTNAME.out
  local file
  for file in "$pid_file" "$record_file"; do
    [[ ! -e $file || -O $file ]] || fail "$file belongs to another user. Run this as that user."
  done
}

default_log_dir() {
  if [[ -n $SPARK_HOME && (-w $SPARK_HOME || -w $SPARK_HOME/logs) ]]; then
    echo "$SPARK_HOME/logs"
  elif [[ -f $hearth_sbin/lib/installation.sh && (-w $hearth_root || -w $hearth_root/logs) ]]; then
    echo "$hearth_root/logs"
  else
    echo "$HOME/.hearth/logs"
  fi
}

# Prints what no other process that ever has this pid shares. Fails for a dead process or a zombie.
identity_of() {
  local stat fields
  if [[ -d /proc/self ]]; then
    { read -r stat <"/proc/$1/stat"; } 2>/dev/null || return 1
    read -ra fields <<<"${stat##*) }"
    [[ ${fields[0]} != [ZX] ]] && echo "$1 ${fields[19]} $(</proc/sys/kernel/random/boot_id)"
  else
    stat=$(LC_ALL=C TZ=UTC ps -o lstart= -p "$1") && echo "$1 $stat"
  fi
}

# Succeeds if the selected daemon runs. Sets $pid, and $recorded_identity, _dir and _arguments.
# shellcheck disable=SC2034 # restart.sh reads them
is_running() {
  local word
  recorded_identity='' recorded_dir=. recorded_arguments=()
  [[ -s $record_file ]] || return 1
  {
    IFS= read -rd '' recorded_identity
    IFS= read -rd '' recorded_dir
    while IFS= read -rd '' word; do recorded_arguments+=("$word"); done
  } <"$record_file"
  pid=${recorded_identity%% *}
  [[ -n $recorded_identity && $(identity_of "$pid") == "$recorded_identity" ]]
}

# write_record [ARG...]. A leading = marks a master URL that a restart looks up again.
write_record() {
  [[ -z $url_is_configured ]] || set -- "=$1" "${@:2}"
  printf '%s\0' "$(identity_of "$pid")" "$PWD" "$@" >"$record_file"
}

is_drained() {
  grep -qsx 'drained: yes' "$ready_file"
}

refuse_if_spark_runs() {
  if [[ -s $pid_file && $(ps -ww -o args= -p "$(<"$pid_file")" 2>/dev/null) == *" $class"* ]]; then
    fail "Spark's own $role runs as process $(<"$pid_file"). Stop it with Spark's script first."
  fi
}

# Sets $launch to the command that runs the selected role.
build_command() {
  require_number SPARK_NICENESS -20
  launch=(nice -n "$SPARK_NICENESS" "$hearth_node")
  if [[ -n $SPARK_DAEMON_MEMORY ]]; then
    [[ $SPARK_DAEMON_MEMORY =~ ^([1-9][0-9]{0,8})([mMgG])[bB]?$ ]] ||
      fail "SPARK_DAEMON_MEMORY is \"$SPARK_DAEMON_MEMORY\", but must be a size such as 512m or 2g."
    local size_mib=${BASH_REMATCH[1]}
    [[ ${BASH_REMATCH[2]} == [mM] ]] || size_mib=$((size_mib * 1024))
    launch+=("--max-old-space-size=$size_mib")
  fi
  launch+=("$hearth_entry" "$role" "$@")
}

rotate_log() {
  local number
  for ((number = SPARK_LOG_MAX_FILES; number > 1; number--)); do
    [[ ! -f $log_file.$((number - 1)) ]] || mv -f "$log_file.$((number - 1))" "$log_file.$number"
  done
  [[ ! -f $log_file ]] || mv -f "$log_file" "$log_file.1"
}

# start_daemon [ARG...]: returns 0 only once the daemon serves.
start_daemon() {
  # A subshell, so that one worker's failure spares the next, and so that the lock ends with it.
  (spawn_daemon "$@")
}

prepare_folders() {
  require_number SPARK_LOG_MAX_FILES 1
  mkdir -p "$SPARK_PID_DIR" "${log_file%/*}"
  [[ -w ${log_file%/*} ]] || fail "Cannot write to ${log_file%/*}. Set SPARK_LOG_DIR."
  (umask 077 && : >>"$record_file") || fail "Cannot write to $SPARK_PID_DIR. Set SPARK_PID_DIR."
}

# A daemon that is not on record could never be stopped.
can_record() {
  local trial status
  trial=$(mktemp "$record_file.XXXXXX" 2>/dev/null) && echo 2>/dev/null >"$trial"
  status=$?
  rm -f "$trial"
  return "$status"
}

# try_lock DESCRIPTOR: fails only if another process has the lock, not where there are no locks.
try_lock() {
  local complaint
  complaint=$(flock -n "$1" 2>&1) || [[ -n $complaint ]]
}

spawn_daemon() {
  build_command "$@"
  require_number HEARTH_START_TIMEOUT 1
  require_number HEARTH_JOIN_TIMEOUT 1
  prepare_folders
  exec 9<"$record_file"
  try_lock 9 || fail "Another script is starting the $title."
  if is_running; then
    [[ -n $HEARTH_RUNNING_IS_FINE ]] || fail "The $title already runs as process $pid. Stop it first."
    echo "The $title already runs as process $pid."
    # An earlier release wrote neither its settings nor that it has joined.
    if grep -qs '^settings: ' "$ready_file"; then await_joining; fi
    return
  fi
  refuse_if_spark_runs
  # The record of a daemon that crashed has its room already.
  [[ -s $record_file ]] || can_record ||
    fail "The $title was not started, because $SPARK_PID_DIR is full. Make room, or set SPARK_PID_DIR."
  rotate_log
  rm -f "$ready_file"
  # A session of its own, or at least a process group, so that a closing terminal leaves it alone.
  if command -v setsid >/dev/null; then launch=(setsid "${launch[@]}"); else set -m; fi
  HEARTH_READY_FILE=$ready_file "${launch[@]}" </dev/null >>"$log_file" 2>&1 9<&- &
  pid=$!
  echo "$pid" >"$pid_file"
  write_record "$@" || echo "The scripts cannot find this $title again. To stop it: kill $pid" >&2
  await_readiness
}

await_readiness() {
  local deadline=$((SECONDS + HEARTH_START_TIMEOUT)) problem
  until [[ -f $ready_file ]]; do
    if ! identity_of "$pid" >/dev/null; then
      [[ ! -f $ready_file ]] || break
      problem="did not start"
    elif ((SECONDS > deadline)); then
      kill -KILL "$pid"
      problem="did not serve within $HEARTH_START_TIMEOUT s (HEARTH_START_TIMEOUT) and was killed"
    else
      sleep 0.05
      continue
    fi
    [[ -z $pid_file ]] || rm -f "$pid_file"
    fail_with_log "The $title $problem."
  done
  echo "Started the $title as process $pid${log_file:+, logging to $log_file}"
  sed '/^joined: /d; s/^/  /' "$ready_file"
  await_joining
}

await_joining() {
  [[ $role == worker && -n $HEARTH_MUST_JOIN ]] || return 0
  local deadline=$((SECONDS + HEARTH_JOIN_TIMEOUT))
  until grep -qsxE '(joined|drained): yes' "$ready_file"; do
    identity_of "$pid" >/dev/null || is_drained || fail_with_log "The $title exited before it joined a master."
    ((SECONDS <= deadline)) ||
      fail_with_log "The $title runs, but joined no master within $HEARTH_JOIN_TIMEOUT s (HEARTH_JOIN_TIMEOUT)."
    sleep 0.05
  done
}

fail_with_log() {
  [[ -n $log_file ]] || fail "$1 See its log."
  fail "$1 The end of $log_file:"$'\n'"$(tail -n 10 "$log_file")"
}

# exec_daemon [ARG...]: the daemon replaces this shell. A supervisor that names a ready file gets a
# record beside it, from which the daemon can be restarted.
exec_daemon() {
  build_command "$@"
  if [[ -n $HEARTH_READY_FILE ]]; then
    pid=$BASHPID record_file=$HEARTH_READY_FILE.record
    rm -f "$HEARTH_READY_FILE"
    echo "$role" >"$HEARTH_READY_FILE.role"
    (umask 077 && write_record "$@")
  fi
  exec "${launch[@]}"
}

# As start_daemon, but with SPARK_NO_DAEMONIZE set to anything the daemon replaces this shell.
run_daemon() {
  [[ -z ${SPARK_NO_DAEMONIZE+set} ]] || exec_daemon "$@"
  start_daemon "$@"
}

# end_daemon SIGNAL: signals the running daemon and waits until it has exited.
end_daemon() {
  require_number HEARTH_STOP_TIMEOUT 1
  local deadline=$((SECONDS + HEARTH_STOP_TIMEOUT))
  kill -s "$1" "$pid"
  while [[ $(identity_of "$pid") == "$recorded_identity" ]]; do
    if ((SECONDS > deadline)); then
      echo "The $title still runs after $HEARTH_STOP_TIMEOUT s (HEARTH_STOP_TIMEOUT)." \
        "See ${log_file:-its log}, or force it: kill -KILL $pid" >&2
      return 1
    fi
    sleep 0.05
  done
}

stop_daemon() {
  if is_running; then
    end_daemon TERM || return 1
    echo "Stopped the $title."
  else
    refuse_if_spark_runs
    echo "No $title to stop."
  fi
  rm -f "$pid_file" "$record_file" "$ready_file"
}

# help_if_asked USAGE ROLE [ARG...]. `-h` means help only as the last word; before that it is --host.
help_if_asked() {
  [[ " ${*:3} " == *" --help "* || ${!#} == -h ]] || return 0
  echo "Usage: ${0##*/} $1"
  [[ -z $2 ]] || { echo && hearth "$2" --help; }
  exit 0
}

# For scripts that take no arguments: ignoring one could stop what the caller meant to spare.
no_arguments() {
  help_if_asked '' '' "$@"
  (($# == 0)) || fail "Unknown argument $1. Try --help."
}
