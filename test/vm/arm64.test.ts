import { expect, onTestFinished, test } from 'vitest';
import { version } from '../../package.json';
import { buildDeb } from '../../scripts/package/deb.ts';
import { shell } from '../../scripts/shell.ts';
import { Guest } from '../../scripts/vm/guest.ts';
import { eventually, sharedDirectory } from '../support/guest.ts';

const directory = sharedDirectory();

test("the arm64 package routes under Debian's arm64 kernel", async () => {
  const deb = await buildDeb('arm64', version, directory);
  await shell('lintian --allow-root "$1"; dpkg-deb -x "$1" "$2/tree"', deb, directory);
  const guest = await Guest.boot('arm64', directory);
  onTestFinished(() => guest.close());
  await guest.sh(`cp -a /mnt/tree/usr /mnt/tree/etc /
    modprobe -a veth tun
    ip link add mesh0 type veth peer mesh1; ip netns add other; ip link set mesh1 netns other
    for node in 0 1; do
      printf '[mesh]\\ninterface = mesh%s\\naddress = 10.0.0.1%s/24\\n' $node $node >/$node.conf
    done
    printf '[control]\\nsocket = /run/other.sock\\n' >>/1.conf
    ip link set mesh0 up; ip -n other link set mesh1 up
    manetd -c /0.conf >/0.log 2>&1 &
    ip netns exec other manetd -c /1.conf >/1.log 2>&1 &`);

  await eventually(() => guest.sh('ip route show proto 77; cat /0.log')).toContain(
    '10.0.0.11 via 10.0.0.11 dev mesh0',
  );
  expect(await guest.sh('uname -m; ping -c 1 10.0.0.11')).toMatch(/^aarch64.*1 received/s);
  expect(await guest.sh('manetctl status')).toMatch(/Neighbours +1\n.*Load from +nftables/s);
});
