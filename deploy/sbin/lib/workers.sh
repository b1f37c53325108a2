# shellcheck shell=bash
# The workers of this host: SPARK_WORKER_INSTANCES of them.

# shellcheck source=deploy/sbin/lib/daemon.sh
source "${BASH_SOURCE[0]%/*}/daemon.sh"

# HEARTH_MASTER_URL, else the URL from SPARK_MASTER_HOST and SPARK_MASTER_PORT, else where a master
# on this host listens.
master_url() {
  if [[ -z $HEARTH_MASTER_URL$SPARK_MASTER_HOST ]]; then
    hearth conf master-url
    return
  fi
  local host=$SPARK_MASTER_HOST port=${SPARK_MASTER_PORT:-7077}
  case $host in
    '' | 0.0.0.0 | :: | '[::]') host=$(hostname -f 2>/dev/null || echo "$HOSTNAME") ;;
    [!\[]*:*) host="[$host]" ;;
  esac
  # Kubernetes injects SPARK_MASTER_PORT=tcp://address:port.
  [[ $port != tcp://* ]] || port=7077
  echo "${HEARTH_MASTER_URL:-spark://$host:$port}"
}

# launch_workers ACTION [MASTER_URL] [FLAG...]
launch_workers() {
  local action=$1 url url_is_configured='' instance status=0
  shift
  if [[ $1 == [!-]* ]]; then
    url=$1 && shift
  elif [[ -n $HEARTH_MASTER_URL$SPARK_MASTER_HOST ]]; then
    url=$(master_url) url_is_configured=1
  else
    fail "Name the master, as in ${0##*/} spark://host:7077, or set SPARK_MASTER_HOST."
  fi
  : "${SPARK_WORKER_INSTANCES:=1}"
  require_number SPARK_WORKER_INSTANCES 1
  [[ $action != run_daemon || -z ${SPARK_NO_DAEMONIZE+set} ]] || require_one_worker
  for ((instance = 1; instance <= SPARK_WORKER_INSTANCES; instance++)); do
    select_daemon worker "$instance"
    set_instance_flags "$instance"
    "$action" "$url" "${instance_flags[@]}" "$@" || status=1
    [[ $status == 0 || -z $stop_at_failure ]] || break
  done
  return "$status"
}

require_one_worker() {
  [[ ${SPARK_WORKER_INSTANCES:-1} == 1 ]] ||
    fail "Only one worker can run in the foreground. Unset SPARK_WORKER_INSTANCES."
}

# Instance N adds N-1 to each port that is set. A default port moves on by itself.
set_instance_flags() {
  instance_flags=()
  (($1 > 1)) || return 0
  if [[ $SPARK_WORKER_PORT =~ ^[1-9][0-9]*$ ]]; then
    instance_flags+=(--port "$((SPARK_WORKER_PORT + $1 - 1))")
  fi
  if [[ $SPARK_WORKER_WEBUI_PORT =~ ^[1-9][0-9]*$ ]]; then
    instance_flags+=(--webui-port "$((SPARK_WORKER_WEBUI_PORT + $1 - 1))")
  fi
}

# Prints the number of each worker that was started here, even if SPARK_WORKER_INSTANCES has shrunk.
recorded_workers() {
  local file
  select_daemon worker 1
  for file in "${record_file%1.record}"*.record; do
    [[ -s $file && $file =~ -([0-9]+)\.record$ ]] && echo "${BASH_REMATCH[1]}"
  done
}

# each_worker COMMAND...: runs it for each recorded worker, or for the first if there is none.
each_worker() {
  local instances instance status=0
  instances=$(recorded_workers)
  for instance in ${instances:-1}; do
    select_daemon worker "$instance"
    "$@" || status=1
    [[ $status == 0 || -z $stop_at_failure ]] || break
  done
  return "$status"
}
