# shellcheck shell=sh
# The parent of one run of a child: a shell, because it costs a hundredth of a Node process. It does
# all that cannot wait for a worker that is down. It holds no text of the application's.
#
# The worker puts these variables and two functions in front of a copy of this file.
: "${state:?}" "${lease?}" "${mark:?}" "${check_s:?}" "${max_misses:?}" "${rolling?}" "${uid?}"

# Orphans come to this process if it is a subreaper. The mark finds them if it is not.
subreaper=$1
find_descendants() {
  if [ -d /proc/self ]; then
    if [ "$subreaper" ]; then
      found=$(grep -ls "^PPid:.$$\$" /proc/[0-9]*/status | cut -d/ -f3)
    else
      # Only its own account may read a process's variables, and so the answer may be forged.
      found=$(as_account grep -ls -e "$mark" /proc/[0-9]*/environ | cut -d/ -f3)
    fi
  else
    found=$(ps -axEww -o pid=,command= | sed -n "s/^ *\([0-9]*\) .* [H]$(echo "$mark" | cut -c2-).*/\1/p")
  fi
}

end_process() {
  # shellcheck disable=SC2016 # for the inner shell
  if [ "$uid" ] && [ -z "$subreaper" ]; then as_account /bin/sh -c 'kill -KILL "$0"' "$1"; else kill -KILL "$1"; fi
}

end_descendants() {
  rounds=0
  while [ $rounds -lt 200 ]; do
    find_descendants
    killed=
    for pid in $found; do
      [ "$pid" != "$roller" ] && end_process "$pid" && killed=yes
    done
    [ "$killed" ] || return 0
    rounds=$((rounds + 1))
    [ $rounds -lt 5 ] || sleep 0.05
  done
}

# The worker rewrites its lease for as long as it lives. It also sends SIGCONT, so that a disk
# that fails is not taken for a worker that has gone.
watch_worker() {
  misses=0 seen=
  trap 'misses=-1' CONT
  while sleep "$check_s"; slept=$?; kill -0 $$; do
    [ $slept = 0 ] || continue
    renewed=
    read -r renewed <"$lease"
    if [ "$renewed" = "$seen" ]; then misses=$((misses + 1)); else misses=0; fi
    seen=$renewed
    [ $misses -ge "$max_misses" ] || continue
    true >"$state/orphaned"
    read -r child <"$state/pid"
    kill -TERM "$child"
    sleep 10
    kill -0 $$ && kill -KILL "$child"
  done
  subreaper=
  end_descendants
}

# Sent once this process is on record. If the worker dies first, nothing is started.
read -r _ || exit 1
exec </dev/null
trap : HUP INT TERM

out=stdout err=stderr roller=
# The keeper of another account's child stays out of its folder. The worker has opened the logs.
[ -z "$uid" ] || out=/proc/self/fd/6 err=/proc/self/fd/7
if [ "$rolling" ] && mkfifo "$state/stdout" "$state/stderr"; then
  out=$state/stdout err=$state/stderr
  # So that the child can open /dev/stdout.
  [ -z "$uid" ] || chown "$uid" "$out" "$err"
  (trap '' HUP TERM; until roll_logs || ! kill -0 $$; do sleep 1; done) 3<"$out" 4<"$err" &
  roller=$!
fi
watch_worker &
watcher=$!

# In the foreground, as a background job would ignore SIGINT. In a session of its own, so that a
# signal to its group spares this process.
own_session=$(command -v setsid)
(exec ${own_session:+"$own_session"} /bin/sh "$state/command" 3>&1 >>"$out" 2>>"$err")
code=$?

trap '' HUP INT TERM
kill -KILL $watcher
read -r child <"$state/pid" && [ "$own_session" ] && kill -KILL "-$child"
end_descendants
[ "$roller" ] && wait "$roller"
# The CPU time of the whole run. Without `command`, a full disk would end this shell here.
command times >"$state/times"
# Into the block that the worker has set aside, so that a full disk takes it.
echo $code 1<>"$state/exit"
kill -TERM 0
exit $code
