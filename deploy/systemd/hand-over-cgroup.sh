#!/usr/bin/env bash
# Lets the worker's user divide the cgroup of this unit. systemd hands only version 2 to a user.
set -euo pipefail

group=$(systemctl show --value --property ControlGroup "$1")
owner=$(systemctl show --value --property User hearth-worker.service)
for folder in /sys/fs/cgroup{,/*}"${group:?}"; do
  [[ -d $folder ]] || continue
  chown "${owner:-root}" "$folder"
  [[ -f $folder/cgroup.subtree_control ]] || continue
  # In version 2, moving a process takes write access to the group above both ends: the slice.
  chown "${owner:-root}" "$folder"/{cgroup.procs,cgroup.subtree_control,../cgroup.procs}
done
