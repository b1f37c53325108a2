#!/usr/bin/env bash
# Runs a command on every host of conf/workers.

# shellcheck source=deploy/sbin/lib/hosts.sh
source "$(dirname "${BASH_SOURCE[0]}")/lib/hosts.sh" || exit 1
(($# > 0)) || fail "Usage: ${0##*/} [--config DIR] COMMAND..."
if [[ $1 == --config ]]; then
  [[ -d $2 ]] || fail "$2 is not a folder."
  SPARK_CONF_DIR=$2 SPARK_ENV_LOADED='' HEARTH_OWN_CONF_DIR='' exec "$0" "${@:3}"
fi
help_if_asked '[--config DIR] COMMAND...' '' "$1"
# As in Spark, spaces stay inside their word, and the far shell interprets all else, such as `;`.
words=("${@// /\\ }")
on_every_host "${words[*]}"
