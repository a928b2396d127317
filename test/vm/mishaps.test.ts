/** What can go wrong around the radio, in order, on one node. */
import { expect, test } from 'vitest';
import { ADDRESSES, CONFIG, eventually, useNode } from '../support/guest.ts';

const { run, sh, reboot, journal, problems } = useNode();

test('a node is set up with a key', async () => {
  await sh(`apt install -y /mnt/*.deb; manetctl keygen
    manetctl setup --country JP --key-file /etc/manetd/mesh.key; systemctl start manetd`);
  await eventually(() => sh('manetctl status')).toMatch(/closed, with 1 key.*wlan0 +up/s);
});

test('the doctor shows a second cell of the same name', async () => {
  await sh(`nmcli device set wlan1 managed no; sleep 3; ip link set wlan1 down
    iw dev wlan1 set type ibss; ip link set wlan1 up
    iw dev wlan1 ibss join manetd 2412 fixed-freq 02:00:00:00:99:99`);
  await eventually(async () => (await problems()).map(({ text }) => text).join()).toContain(
    'another cell of that name is in range: "manetd" (02:00:00:00:99:99)',
  );
  await sh('ip link set wlan1 down');
});

test('a radio that leaves the cell is brought back', async () => {
  await sh('iw dev wlan0 ibss leave');
  await eventually(() => sh('iw dev wlan0 link')).toContain('Joined IBSS');
});

test("NetworkManager neither keeps Wi-Fi blocked nor takes the radio by netplan's word", async () => {
  const joins = async () => (await journal()).split('is joining the cell').length;
  const before = await joins();
  await sh(`systemctl stop NetworkManager; rm -r /run/NetworkManager/devices
    printf '[device-netplan]\\nmatch-device=interface-name:wlan0\\nmanaged=1' >/run/NetworkManager/conf.d/netplan.conf
    printf '[main]\\nWirelessEnabled=false' >/var/lib/NetworkManager/NetworkManager.state
    systemctl start NetworkManager`);
  await eventually(joins).toBeGreaterThan(before);
  await eventually(() => sh('iw dev wlan0 link')).toContain('Joined IBSS');
  expect(await sh('nmcli -g GENERAL.NM-MANAGED device show wlan0')).toBe('no\n');
  await sh('nmcli radio wifi on');
});

test('setup asks before it takes the interface of the login or the default route', async () => {
  const change = 'manetctl setup --channel 6';
  await sh('ip route add default via 10.0.1.0');
  // As under sudo, only an ancestor has the variable.
  const login = `SSH_CONNECTION='10.0.1.0 50000 ${ADDRESSES[0]} 22' sh -c 'env -i ${change}; exit $?'`;
  expect(await run(login)).toMatchObject({
    code: 1,
    stderr: expect.stringMatching(/carries this SSH login and the default route.*--yes/),
  });
  expect(await sh(`cat ${CONFIG}`)).not.toContain('channel = 6');
  expect(await sh(`echo y | script -qec '${change}' /dev/null`)).toContain('Go on? [y/N]');
  await eventually(() => sh('iw dev wlan0 info')).toMatch(/type IBSS.*channel 6 /s);
});

test('a reload to a channel that the country forbids goes back to the old one', async () => {
  await sh(`sed -i 's/^channel = 6/channel = 149/' ${CONFIG}; systemctl reload manetd`);
  await eventually(() => journal('-p err')).toMatch(/settings stay: wlan0 cannot join the cell/);
  await eventually(() => sh('iw dev wlan0 info')).toMatch(/type IBSS.*channel 6 /s);
  await sh(`sed -i 's/^channel = 149/channel = 6/' ${CONFIG}`);
});

test("a power above the country's limit is lowered to it", async () => {
  await sh('manetctl setup --tx-power 30 --yes');
  await eventually(() => journal('-p warning')).toContain('so wlan0 uses 20 dBm');
});

test('after a reboot it joins unaided, and takes the radio from wpa_supplicant too', async () => {
  await sh(`touch /etc/wpa_supplicant/wpa_supplicant-wlan0.conf
    printf '[keyfile]\\nunmanaged-devices=interface-name:wlan0' >/etc/NetworkManager/conf.d/own.conf
    systemctl enable -q wpa_supplicant@wlan0; manetctl setup --channel 13 --tx-power 7`);
  await reboot();
  await eventually(() => sh('iw dev wlan0 info')).toMatch(/type IBSS.*channel 13 .*txpower 7/s);
  expect((await run('systemctl is-active wpa_supplicant@wlan0')).stdout).toBe('inactive\n');
});

test('a key that the daemon cannot read is named, and the radio is given back', async () => {
  await sh('chmod 600 /etc/manetd/mesh.key; systemctl restart manetd || true');
  await eventually(() => sh('systemctl is-active wpa_supplicant@wlan0')).toBe('active\n');
  expect((await problems())[1].text).toMatch(/the daemon cannot read .*chmod 640/);
  await sh('chmod 640 /etc/manetd/mesh.key; systemctl start manetd');
});
