/** A phone's way in, on emulated radios: wlan0 is the cell, wlan1 the access point, wlan2 another node and wlan3 the phone. */
import { expect, test } from 'vitest';
import { ADDRESSES, CONFIG, eventually, useNode } from '../support/guest.ts';

const { run, sh, reboot, problems } = useNode();

const ON_LEASE = `[ "$1" = bound ] || exit 0
  ip address add $ip/$mask dev $interface; ip route add default via $router
  echo nameserver $dns >/etc/netns/phone/resolv.conf`;

/** Three further nodes in a chain of radio and cables. The last is a gateway, with a page of its own. */
async function buildTheRest() {
  await sh(`for n in 2 3; do nmcli device set wlan$n managed no; done
    for n in b c d phone internet; do ip netns add $n; ip -n $n link set lo up; done
    iw phy $(cat /sys/class/net/wlan2/phy80211/name) set netns name b
    iw phy $(cat /sys/class/net/wlan3/phy80211/name) set netns name phone
    ip -n b link add up1 up type veth peer down1 netns c; ip -n c link add up2 up type veth peer down2 netns d
    ip -n d link add wan up type veth peer lan netns internet
    host() { ip -n $1 address add $3 dev $2; ip -n $1 link set $2 up; }
    host b up1 10.1.0.2/32; host c down1 10.1.0.3/32; host c up2 10.1.0.4/32; host d down2 10.1.0.5/32
    host d wan 198.51.100.1/24; host internet lan 198.51.100.254/24; ip -n d route add default via 198.51.100.254
    mkdir -p /run/b /run/c /run/d /run/internet /etc/netns/phone /etc/netns/d; : >/etc/netns/phone/resolv.conf
    echo nameserver 198.51.100.254 >/etc/netns/d/resolv.conf
    node() {
      printf "[control]\\nsocket=/run/$1/socket\\n[mesh]\\nprefix=10.0.0.0/8\\n$2" >/run/$1/conf
      systemd-run -q -u $1 ip netns exec $1 manetd --config /run/$1/conf
    }
    node b 'name=b\\ninterface=wlan2,up1\\naddress=auto\\n[radio]\\ncountry=JP'
    node c 'name=c\\ninterface=down1,up2'
    node d 'name=Shelter North\\ninterface=down2\\n[olsr]\\nannounce=0.0.0.0/0'
    for n in d internet; do
      echo page of $n >/run/$n/index.html; systemd-run -q ip netns exec $n busybox httpd -f -h /run/$n
    done
    systemd-run -q ip netns exec internet dnsmasq -dRh --host-record=www.example.org,198.51.100.254 --local=/org/`);
}

async function useThePhone() {
  await sh(`printf '#!/bin/sh\\n%s' '${ON_LEASE}' >/run/on-lease; cp /run/on-lease /root; chmod +x /root/on-lease
    wpa_passphrase 'Mesh Main gate' 'open sesame' >/run/phone.conf
    systemd-run -q ip netns exec phone wpa_supplicant -i wlan3 -c /run/phone.conf
    ip netns exec phone busybox udhcpc -qn -t 100 -i wlan3 -s /root/on-lease`);
  const get = (url) => () => sh(`ip netns exec phone timeout 20 busybox wget -qO- ${url}`);
  await eventually(get('http://shelter-north.mesh/')).toBe('page of d\n');
  await eventually(get('http://www.example.org/')).toBe('page of internet\n');
  expect(await get('http://start.mesh/')()).toContain('This network has the Internet');
}

test('setup says where one radio would have to be both cell and access point', async () => {
  await sh('apt install -y /mnt/*.deb; iw dev wlan0 interface add ap0 type managed');
  for (const name of ['wlan0', 'ap0']) {
    const { code, stderr } = await run(`manetctl setup --country JP --clients ${name}`);
    expect([code > 0, stderr]).toEqual([
      true,
      expect.stringContaining('cannot be both cell and access point'),
    ]);
  }
  await sh('iw dev ap0 del');
});

test('a phone joins the access point, and reaches a name three hops away and the Internet', async () => {
  await sh(`manetctl setup --country JP --name 'Main gate' --clients wlan1 --clients-password 'open sesame'
    systemctl start manetd`);
  await buildTheRest();
  await useThePhone();
  expect(await problems()).toEqual([]);
  expect(await sh('systemctl status manetd')).toMatch(/hostapd .*dnsmasq /s);
  await eventually(() => sh('ping -c 1 shelter-north.mesh')).toContain('(10.1.0.5)');
  expect(await sh('manetctl hosts')).toContain(`${ADDRESSES[0]} main-gate.mesh\n`);
});

test('so it does after a reboot', async () => {
  await reboot();
  await eventually(() => sh('iw dev wlan1 info')).toContain('type AP');
  await buildTheRest();
  await useThePhone();
});

test("the field guide's survey runs in the node's sandbox", async () => {
  await sh(`systemctl stop c d; manetctl keygen
    printf '\\n[security]\\nkey_file=/etc/manetd/mesh.key\\n[drill]\\nremote=on\\n[record]\\ndirectory=/run/b' >>/run/b/conf
    systemctl restart b; manetctl setup --key-file /etc/manetd/mesh.key --drills on --yes`);
  const plan = '/usr/share/manetd/plans/survey.ini';
  await eventually(() => sh(`manetctl drill check ${plan}`)).toContain('on 2 nodes');
  expect(await sh(`cd /run; manetctl drill run ${plan} --output survey`)).toContain(
    'The report is survey/drill.html',
  );
  const carried = await sh(`awk -F, 'NR > 1 && $10 > 0 { print $1 }' /run/survey/drill-flows.csv`);
  expect(carried).toBe('download\nupload\ncall\n');
});

test('it can all be undone', async () => {
  await sh('manetctl setup --clients off --yes');
  await eventually(() => sh('nmcli -g GENERAL.NM-MANAGED device show wlan1')).toBe('yes\n');
  await eventually(() =>
    sh('systemctl status manetd | grep -c -e ─.*hostapd -e ─.*dnsmasq || true'),
  ).toBe('0\n');
  await sh('manetctl setup --undo');
  expect(
    await sh(
      `grep -h -e '^interface = wlan1' -e '\\.mesh #' ${CONFIG} /etc/hosts || true; nft list ruleset; ip -4 -br address show wlan1`,
    ),
  ).toBe('');
});
