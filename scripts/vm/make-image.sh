#!/usr/bin/env bash
# Usage: make-image.sh amd64|arm64 DIRECTORY
# Makes a Debian guest's kernel, initramfs and disk. amd64 has systemd and NetworkManager, as a Pi
# does. arm64 is only unpacked, since its programs cannot run here, and has no init.
set -euo pipefail
architecture=$1 here=$(cd "$(dirname "$0")" && pwd)
cd "$2"

tools=busybox-static,iproute2,iputils-ping,nftables,kmod,libstdc++6
node=systemd-sysv,udev,dbus,network-manager,wpasupplicant,wireless-regdb,iw,dnsmasq-base,hostapd
options=(
  --quiet --architectures="$architecture"
  --dpkgopt='path-exclude=/usr/share/doc/*' --dpkgopt='path-exclude=/usr/share/locale/*'
)
if [ "$architecture" = amd64 ]; then
  mmdebstrap "${options[@]}" --variant=apt --include="$tools,$node" bookworm root
else
  mmdebstrap "${options[@]}" --variant=extract --include="$tools,dash,coreutils" bookworm root
fi &
# Installing the kernel would spend minutes on an initramfs that is not used.
mmdebstrap "${options[@]}" --variant=extract --include="linux-image-$architecture" bookworm linux
wait $!

cp linux/boot/vmlinuz-* kernel
modules=$(dirname "$(find linux -path '*/modules/*' -name modules.order)")
release=$(basename "$modules")
mkdir -p root/lib/modules/"$release" root/{dev,mnt,proc,run,sys} initramfs/{bin,dev,modules,proc,root}
mv "$modules"/* root/lib/modules/"$release"
rm -r root/lib/modules/"$release"/kernel/{sound,drivers/{gpu,media,infiniband,scsi,net/ethernet}}
depmod --basedir root "$release"

count=10
for module in $(modprobe --dirname "$PWD/root" --set-version "$release" --show-depends --all \
  virtio_pci virtio_blk virtio_console crc32c_generic ext4 9pnet_virtio 9p |
  awk '$1 == "insmod" && !seen[$2]++ { print $2 }'); do
  cp "$module" initramfs/modules/$((count++)).ko
done
cp root/bin/busybox initramfs/bin
install "$here/init.sh" initramfs/init
(cd initramfs && find . | cpio --quiet --create --format newc) >initrd

install "$here/agent.sh" root
if [ "$architecture" = amd64 ]; then
  install -D -m 644 "$here/agent.service" root/etc/systemd/system/agent.service
  mkdir root/etc/systemd/system/graphical.target.wants
  ln -s ../agent.service root/etc/systemd/system/graphical.target.wants
  echo node >root/etc/hostname
  echo mac80211_hwsim >root/etc/modules-load.d/radios.conf
  echo 'options mac80211_hwsim radios=4' >root/etc/modprobe.d/radios.conf
fi
mkfs.ext4 -q -d root disk 2G
rm -r root linux initramfs
