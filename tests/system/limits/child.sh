#!/bin/sh
# child.sh hog|forks|idle: says its pid, and breaks a limit once a line comes through its gate.
echo $$ >"/tmp/$1.new"
chmod a+r "/tmp/$1.new"
mv "/tmp/$1.new" "/tmp/$1.pid"
read -r _ <"/tmp/$1.gate"
case $1 in
  # In a process of its own, which is all that the kernel would pick.
  hog) tail /dev/zero ;;
  forks) while sleep 600 & do :; done ;;
esac
sleep 600
