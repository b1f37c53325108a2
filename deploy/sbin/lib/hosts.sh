# shellcheck shell=bash
# Runs a command on every host of the workers file.

# shellcheck source=deploy/sbin/lib/restart.sh
source "${BASH_SOURCE[0]%/*}/restart.sh"

# on_host HOST SHELL_TEXT: prefixes each line of output with the host, and returns the exit code.
on_host() {
  local runner line status
  read -ra runner <<<"ssh ${SPARK_SSH_OPTS--o StrictHostKeyChecking=no -o ConnectTimeout=20} $1"
  [[ $1 != localhost ]] || runner=("$BASH" -c)
  "${runner[@]}" "$2" 2>&1 </dev/null | while IFS= read -r line || [[ -n $line ]]; do
    printf '%s: %s\n' "$1" "$line"
  done
  status=${PIPESTATUS[0]}
  ((status == 0)) || echo "$1: failed with exit code $status" >&2
  return "$status"
}

# on_every_host SHELL_TEXT: all at once unless SPARK_SSH_FOREGROUND is set. Fails if any host did.
# With $stop_at_failure it takes one host at a time, and none after one that fails.
on_every_host() {
  local listing host index hosts=() jobs=() failed=()
  local pause=${SPARK_SLAVE_SLEEP:-$SPARK_WORKER_SLEEP}
  listing=$(hearth conf workers) || return 1
  while read -r host; do hosts+=("$host"); done <<<"$listing"
  for index in "${!hosts[@]}"; do
    [[ -z $pause || $index == 0 ]] || sleep "$pause"
    if [[ -n $stop_at_failure ]]; then
      on_host "${hosts[index]}" "$1" && continue
      local rest=${hosts[*]:index+1}
      fail "Stopped at ${hosts[index]}.${rest:+ These hosts were left as they are: $rest}"
    elif [[ -n $SPARK_SSH_FOREGROUND ]]; then
      on_host "${hosts[index]}" "$1" || failed+=("${hosts[index]}")
    else
      on_host "${hosts[index]}" "$1" &
      jobs[index]=$!
    fi
  done
  for index in "${!jobs[@]}"; do
    wait "${jobs[index]}" || failed+=("${hosts[index]}")
  done
  ((${#failed[@]} > 0)) || return 0
  echo "${0##*/}: ${#failed[@]} of ${#hosts[@]} hosts failed: ${failed[*]}" >&2
  return 1
}

# script_on_every_host NAME: each host has these scripts at the same path.
script_on_every_host() {
  local spark_home=$SPARK_HOME url guessed_master=''
  [[ -z $spark_home || $spark_home == /* ]] || spark_home=$PWD/$spark_home
  [[ -n $HEARTH_MASTER_URL$SPARK_MASTER_HOST ]] || guessed_master=1
  # Mistaken settings must not keep anyone from stopping the workers.
  [[ $1 == stop-worker.sh ]] || url=$(master_url) || return 1
  on_every_host "$(printf '%q ' env "HEARTH_CALLER_CONF_DIR=$SPARK_CONF_DIR" \
    "HEARTH_CALLER_GUESSED_CONF=${HEARTH_OWN_CONF_DIR:+1}" "HEARTH_CALLER_SPARK_HOME=$spark_home" \
    "HEARTH_MASTER_URL=$url" "HEARTH_CALLER_GUESSED_MASTER=$guessed_master" \
    "HEARTH_MUST_JOIN=$HEARTH_MUST_JOIN" HEARTH_RUNNING_IS_FINE=1 "$hearth_sbin/$1")"
}

check_every_worker() {
  SPARK_WORKER_SLEEP='' SPARK_SLAVE_SLEEP='' script_on_every_host check-worker.sh ||
    fail "Nothing was restarted. Mend those hosts, or take them out of the workers file."
}

restart_every_worker() {
  local stop_at_failure=1
  script_on_every_host restart-worker.sh
}
