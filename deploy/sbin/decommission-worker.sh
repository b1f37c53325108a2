#!/usr/bin/env bash
# Drains this host's workers: each exits once its work and shuffle data are no longer needed.

# shellcheck source=deploy/sbin/lib/workers.sh
source "$(dirname "${BASH_SOURCE[0]}")/lib/workers.sh" || exit 1
help_if_asked '[--block-until-exit]' '' "$@"
[[ $* == --block-until-exit ]] || no_arguments "$@"

drain() {
  if is_running; then
    kill -s PWR "$pid" && echo "Draining the $title."
  else
    echo "No $title to drain."
  fi
}

await_exit() {
  while is_running; do sleep 0.2; done
  # The other files stay, to tell a restart that this worker was drained.
  rm -f "$pid_file"
}

each_worker drain || exit 1
(($# == 0)) || each_worker await_exit
