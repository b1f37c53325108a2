#!/bin/sh
# child.sh hog|forks: a child that says where it is, and breaks a limit once /tmp/ROLE.gate exists.
echo $$ >"/tmp/$1.new"
chmod a+r "/tmp/$1.new"
mv "/tmp/$1.new" "/tmp/$1.pid"
until [ -e "/tmp/$1.gate" ]; do sleep 0.1; done
case $1 in
  # In a process of its own, which is all that the kernel would pick.
  hog) tail /dev/zero ;;
  forks) while sleep 600 & do :; done ;;
esac
sleep 600
