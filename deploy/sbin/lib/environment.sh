# shellcheck shell=bash
# Finds Hearth and its configuration, and loads spark-env.sh. Sourced by every script.

fail() {
  echo "${0##*/}: $*" >&2
  exit 1
}

# Fails unless the variable of this name holds a whole number of at least the given size.
require_number() {
  if [[ ! ${!1} =~ ^(0|-?[1-9][0-9]{0,8})$ ]] || ((${!1} < $2)); then
    fail "$1 is \"${!1}\", but must be a whole number, at least $2."
  fi
}

load_spark_env() {
  local hearth_file=$SPARK_CONF_DIR/spark-env.sh
  [[ -z $SPARK_ENV_LOADED ]] || return 0
  export SPARK_ENV_LOADED=1
  [[ -e $hearth_file || -L $hearth_file ]] || return 0
  [[ -r $hearth_file ]] || fail "Cannot read $hearth_file: this user may not read it, or it is a broken link."
  # Bash would take a carriage return or a byte-order mark for part of a value or name.
  if LC_ALL=C grep -aqE $'\r|^(\xef\xbb\xbf|\xff\xfe|\xfe\xff)' "$hearth_file"; then
    fail "$hearth_file was saved for Windows. Save it as UTF-8 without a BOM, with LF line ends."
  fi
  "$BASH" -n "$hearth_file" || fail "$hearth_file is not valid Bash."
  set -a
  # shellcheck source=/dev/null
  source "$hearth_file"
  set +aeux
  if grep -aqE '^([^#]*[[:space:];])?SPARK_CONF_DIR=' "$hearth_file"; then
    unset HEARTH_OWN_CONF_DIR
    # It may have named another folder, whose own file then counts too.
    [[ -n $1 || $SPARK_CONF_DIR/spark-env.sh -ef $hearth_file ]] || { SPARK_ENV_LOADED='' && load_spark_env again; }
  fi
}

# Whether the folder holds more than templates. One that this user may not read counts as well.
has_settings() {
  local file
  [[ ! -d $1 || (-r $1 && -x $1) ]] || return 0
  for file in "$1"/{spark-env.sh,spark-defaults.conf,spark.conf,workers,slaves,*.xml,*.properties}; do
    [[ ! -e $file && ! -L $file ]] || return 0
  done
  return 1
}

# Runs the hearth command. Given --exec first, it replaces this shell.
hearth() {
  local runner=command
  [[ $1 != --exec ]] || { runner='exec' && shift; }
  "$runner" "$hearth_node" "$hearth_entry" "$@"
}

# Prints the first hearth on PATH that Node can run, which a wrapper such as bin/hearth is not.
hearth_on_path() {
  local file first_line
  while IFS= read -r file; do
    IFS= read -r -n 256 first_line 2>/dev/null <"$file" || continue
    [[ $first_line =~ ^#!.*[/\ ]node(\ |$) ]] || continue
    readlink -f -- "$file"
    return
  done < <(type -aP hearth)
}

hearth_sbin=$(CDPATH='' cd -P -- "${BASH_SOURCE[0]%/*}/.." && pwd)
hearth_root=${hearth_sbin%/*}
hearth_node=node
hearth_entry=${hearth_root%/*}/dist/hearth.js
if [[ -f $hearth_sbin/lib/installation.sh ]]; then
  # shellcheck source=/dev/null # written by `hearth init`
  source "$hearth_sbin/lib/installation.sh"
  # The folder may be a copy from another host, or Node may have been upgraded since.
  [[ -x $hearth_node ]] || hearth_node=node
fi

if [[ -z $SPARK_HOME && -d $HEARTH_CALLER_SPARK_HOME ]]; then
  export SPARK_HOME=$HEARTH_CALLER_SPARK_HOME
fi
if [[ -z $SPARK_CONF_DIR && -d $HEARTH_CALLER_CONF_DIR && -z $HEARTH_CALLER_GUESSED_CONF ]]; then
  SPARK_CONF_DIR=$HEARTH_CALLER_CONF_DIR
fi
if [[ -z $SPARK_CONF_DIR ]]; then
  # Marks the choice as ours, so that a daemon refuses to start if the other folder has more settings.
  export HEARTH_OWN_CONF_DIR=$hearth_root/conf
  SPARK_CONF_DIR=$HEARTH_OWN_CONF_DIR
  [[ -z $SPARK_HOME ]] || has_settings "$SPARK_CONF_DIR" || SPARK_CONF_DIR=$SPARK_HOME/conf
fi
[[ $SPARK_CONF_DIR == /* ]] || SPARK_CONF_DIR=$PWD/$SPARK_CONF_DIR
export SPARK_CONF_DIR
# `hearth init` may have been run on a Spark installation.
if [[ -z $SPARK_HOME && -d $hearth_root/jars ]]; then export SPARK_HOME=$hearth_root; fi
load_spark_env

if [[ ! -f $hearth_entry ]]; then
  [[ -f $hearth_sbin/lib/installation.sh ]] ||
    fail "Cannot find Hearth. In a checkout, run npm ci; elsewhere, hearth init --force $hearth_root"
  hearth_entry=$(hearth_on_path)
  [[ -f $hearth_entry ]] ||
    fail "Cannot find Hearth: the release that wrote $hearth_root is gone, and PATH has no other." \
      "Install one, and run its hearth init --force $hearth_root"
fi
command -v "$hearth_node" >/dev/null ||
  fail "Cannot find node. Add its folder to PATH in $SPARK_CONF_DIR/spark-env.sh."
