#!/bin/busybox sh
# The initramfs: it mounts the disk, and the host's directory at /mnt.
/bin/busybox --install -s /bin
mount -t devtmpfs dev /dev
mount -t proc proc /proc
for module in /modules/*; do insmod "$module"; done
until [ -e /dev/vda ]; do sleep 0.1; done
mount -t ext4 /dev/vda /root
mount -t 9p -o trans=virtio,msize=524288,ro host /root/mnt
mount --move /dev /root/dev
umount /proc
exec switch_root /root "$start"
