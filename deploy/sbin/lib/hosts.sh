# shellcheck shell=bash
# Runs a command on every host of the workers file.

# shellcheck source=deploy/sbin/lib/workers.sh
source "${BASH_SOURCE[0]%/*}/workers.sh"

# A script that drives other hosts cannot hand its terminal to one daemon.
unset SPARK_NO_DAEMONIZE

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
on_every_host() {
  local listing host index hosts=() jobs=() failed=()
  local pause=${SPARK_SLAVE_SLEEP:-$SPARK_WORKER_SLEEP}
  listing=$(hearth conf workers) || return 1
  while read -r host; do hosts+=("$host"); done <<<"$listing"
  for index in "${!hosts[@]}"; do
    [[ -z $pause || $index == 0 ]] || sleep "$pause"
    if [[ -n $SPARK_SSH_FOREGROUND ]]; then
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
  local spark_home=$SPARK_HOME
  [[ -z $spark_home || $spark_home == /* ]] || spark_home=$PWD/$spark_home
  on_every_host "$(printf '%q ' env "HEARTH_CALLER_CONF_DIR=$SPARK_CONF_DIR" \
    "HEARTH_CALLER_SPARK_HOME=$spark_home" "HEARTH_MASTER_URL=$(master_url)" \
    HEARTH_RUNNING_IS_FINE=1 "$hearth_sbin/$1")"
}
