#!/bin/sh
# Runs the host's commands. Each is a line of base64, and is answered with "STATUS OUTPUT ERRORS".
export PATH=/usr/sbin:/usr/bin:/sbin:/bin
if [ $$ = 1 ]; then
  busybox mount -t proc proc /proc
  busybox mount -t sysfs sys /sys
fi
until ls /dev/vport*p1 >/dev/null 2>&1; do sleep 1; done
exec 3<>"$(ls /dev/vport*p1)"
echo 0 >&3
while read -r command <&3; do
  sh -ec "$(echo "$command" | base64 -d)" >/run/agent.out 2>/run/agent.err </dev/null 3>&-
  echo "$? $(base64 -w0 /run/agent.out) $(base64 -w0 /run/agent.err)" >&3
  rm /run/agent.out /run/agent.err
done
