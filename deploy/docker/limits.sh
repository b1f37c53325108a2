#!/usr/bin/env bash
# The entry point of a worker with limits. Docker mounts a container's cgroups read-only, so this
# starts as root with SYS_ADMIN, hands them to the worker, and gives that privilege up for good.
# The worker runs as HEARTH_UID: 185, or 0 for spark.hearth.worker.runAsUser.
set -euo pipefail

fail() {
  echo "limits.sh: $1 Start the container with --user 0 --cap-add SYS_ADMIN --cgroupns private --security-opt apparmor=unconfined." >&2
  exit 1
}

uid=${HEARTH_UID:-185}
((EUID == 0)) || fail "It is not root."
# Otherwise the mounts may show the host's whole tree.
! grep -qv ':/$' /proc/self/cgroup || fail "The container has no cgroup namespace of its own."

while read -r _ folder type options _; do
  [[ $type == cgroup2 || ($type == cgroup && ,$options, =~ ,(memory|cpu|cpuacct|pids),) ]] || continue
  mount -o remount,bind,rw "$folder" || fail "It may not make $folder writable."
  # Not the files that hold the container's own limits.
  chown "$uid" "$folder"
  [[ $type == cgroup ]] || chown "$uid" "$folder"/cgroup.{procs,subtree_control}
done <<<"$(</proc/self/mounts)"

as_worker=(setpriv --no-new-privs --bounding-set '-sys_admin,-setpcap' --inh-caps -all)
((uid == 0)) || as_worker+=(--reuid "$uid" --regid "$uid" --clear-groups)
exec "${as_worker[@]}" "${BASH_SOURCE[0]%/*}/entrypoint.sh" "$@"
