#!/bin/bash
# Builds the test guest, a bare Debian 12 with two kernels, and prints the folder that holds it.
# Needs root and the packages that .ci/run installs. The result is cached until this file changes.
set -euo pipefail

cache=${XDG_CACHE_HOME:-$HOME/.cache}/sideslipd
image=$cache/guest-$(sha256sum <"$0" | cut -c1-12)
echo "$image"
[ -d "$image" ] && exit
exec >&2

mkdir -p "$cache"
work=$(mktemp -d "$cache/building.XXXXXX")
trap 'rm -rf --one-file-system "$work"' EXIT
chmod 755 "$work"
cd "$work"
root=$work/root
mkdir built qemu uml

# The kernels are unpacked, never installed. The package's name changes with the ABI, so ask the metapackage.
package=$(apt-cache depends linux-image-amd64 | awk '/Depends: linux-image/ && !seen++ {print $2}')
version=${package#linux-image-}
apt-get -o Acquire::Retries=3 download -qq "$package" user-mode-linux
modules=('*/modules.builtin*' '*/modules.order' '*/kernel/net/can/*' '*/net/can/vcan.ko' '*/net/can/dev/*'
    '*/fs/autofs/*')
dpkg-deb --fsys-tarfile user-mode-linux_*.deb | tar -x -C uml --wildcards "${modules[@]}" '*/linux.uml'
dpkg-deb --fsys-tarfile "$package"_*.deb | tar -x -C qemu --wildcards "${modules[@]}" './boot/*' \
    '*/drivers/virtio/*' '*/virtio_blk.ko' '*/virtio-rng.ko' '*/fs/ext4/*' '*/fs/jbd2/*' '*/mbcache.ko' \
    '*/crc16.ko' '*/crc32c_generic.ko' '*/fs/9p/*' '*/net/9p/*' '*/fs/netfs/*' '*/fs/fscache/*' \
    '*/net/can/slcan/*' '*/sja1000.ko' '*/kvaser_pci.ko' &
unpacking=$!

sources=/etc/apt/sources.list.d/debian.sources
[ -f $sources ] || sources=/etc/apt/sources.list
# The guest has no network, so it comes with the packages that the install script would fetch. Like other minimal
# images, it has no procps.
mmdebstrap --quiet --mode=root --variant=essential --aptopt='Acquire::Check-Valid-Until "false"' \
    --aptopt='Acquire::Retries "3"' --dpkgopt=force-unsafe-io --dpkgopt='path-exclude=/usr/share/doc/*' \
    --dpkgopt='path-exclude=/usr/share/man/*' --dpkgopt='path-exclude=/usr/share/locale/*' \
    --include=systemd,systemd-sysv,udev,dbus,kmod,iproute2,can-utils,libstdc++6,busybox-static,cpio \
    --include=python3-venv,python3-systemd,python3-numpy bookworm "$root" "$sources"
wait $unpacking

mkdir -p "$root/usr/lib/modules"
cp -a "qemu/lib/modules/$version" uml/usr/lib/uml/modules/* "$root/usr/lib/modules/"
for folder in "$root"/usr/lib/modules/*; do chroot "$root" depmod "${folder##*/}"; done
cp "qemu/boot/vmlinuz-$version" built/vmlinuz
cp uml/usr/bin/linux.uml built/

# Debian's kernel has its disk drivers as modules, so qemu needs a small initramfs.
initramfs=$root/tmp/initramfs
mkdir -p "$initramfs"/{dev,root}
cp "$root/bin/busybox" "$initramfs/"
{
    echo '#!/busybox sh'
    echo '/busybox mount -t devtmpfs dev /dev'
    chroot "$root" modprobe -S "$version" -a --show-depends \
        virtio_pci virtio_blk virtio-rng crc32c_generic ext4 9pnet_virtio 9p |
        awk '$1 == "insmod" && !seen[$2]++ {print $2}' | while read -r module; do
        cp "$root$module" "$initramfs/"
        echo "/busybox insmod /${module##*/}"
    done
    echo '/busybox mount -t ext4 -o noatime /dev/vda /root && exec /busybox switch_root /root /sbin/init'
} >"$initramfs/init"
chmod +x "$initramfs/init"
chroot "$root" sh -c 'cd /tmp/initramfs && find . | cpio -o -H newc --quiet' >built/initrd
rm -r "$initramfs"

# The guest mounts a folder of the host's at /share, runs the agent that it finds there, and powers off.
mkdir "$root/share"
cat >"$root/etc/systemd/system/agent.service" <<'UNIT'
[Unit]
SuccessAction=poweroff-force
FailureAction=poweroff-force
[Service]
ExecStartPre=/bin/sh -c 'mount -t hostfs none /share || mount -t 9p -o trans=virtio,msize=512000 share /share'
ExecStart=/bin/bash /share/agent.sh
StandardOutput=journal+console
[Install]
WantedBy=multi-user.target
UNIT
chroot "$root" systemctl --quiet enable agent.service
echo guest >"$root/etc/hostname"
echo 0123456789abcdef0123456789abcdef >"$root/etc/machine-id"
: >"$root/etc/resolv.conf"

# Emulation is slow: boot nothing that the tests do not need.
chroot "$root" systemctl --quiet mask ldconfig.service modprobe@.service dpkg-db-backup.timer fstrim.timer \
    proc-sys-fs-binfmt_misc.automount dev-{hugepages,mqueue}.mount sys-kernel-{debug,tracing}.mount \
    getty.target systemd-tmpfiles-clean.timer e2scrub_{all.timer,reap.service} \
    systemd-{journal-catalog-update,hwdb-update,update-done,random-seed,binfmt,update-utmp}.service \
    systemd-{update-utmp-runlevel,journal-flush,sysusers,firstboot,pstore,udev-trigger,logind}.service
rm -r "$root"/usr/lib/systemd/system-generators/* "$root/var/log/journal" "$root/etc/apt"
chroot "$root" python3 -m compileall -q /usr/lib/python3.11 >/dev/null

mke2fs -q -t ext4 -O ^has_journal -d "$root" built/root.img 1500M
mv -T built "$image"
