import { readFileSync } from 'node:fs';
import { expect, test } from 'vitest';
import { UsageError } from '../../../daemon/base/failure.ts';
import { review } from '../../../daemon/config/load.ts';
import { SCHEMA } from '../../../daemon/config/schema.ts';
import { parsePrefix } from '../../../protocols/core/address.ts';
import { projectFile, scratchFile } from '../../support/files.ts';

const load = (content) => review(scratchFile('manetd.conf', content)).config;
const MINIMAL = '[mesh]\ninterface = wlan0\n';
const SHIPPED = readFileSync(projectFile('config/manetd.conf'), 'utf8');

test('the shipped file shows every setting, with its true default', () => {
  const uncommented = SHIPPED.replace(/^;(\w+ =)/gm, '$1');
  expect(uncommented.match(/^\w+(?= =)/gm).sort()).toEqual(
    Object.keys(SCHEMA)
      .map((name) => name.split('.')[1])
      .sort(),
  );
  expect(load(uncommented.replace('country =', 'country = JP'))).toEqual(
    load(`${MINIMAL}[radio]\ncountry = JP`),
  );
  expect(load(SHIPPED)).toEqual(load(MINIMAL));
});

test('every setting takes effect', () => {
  const config = load(`
    [mesh]
    interface = wlan0, eth0.5
    protocol = olsr
    name = 避難所 2
    address = 10.0.0.7
    prefix = 10.0.0.0/16
    radio_statistics = off
    wired = eth0.5
    air_share = 2.5 %
    [radio]
    country = jp
    ssid = 防災 mesh
    channel = 36
    bssid = 02-CA-FF-EE-BA-BE
    tx_power = 15 dBm
    [olsr]
    metric = hop
    load_rule = path-sum
    announce = 0.0.0.0/0, 192.168.4.0/24
    uplink_check = 9.9.9.9
    accept = 10.0.0.0/8
    max_nodes = 100
    willingness = 7
    hello_interval = 500ms
    tc_interval = 2.5s
    hysteresis = yes
    tc_redundancy = selectors
    mpr_coverage = 2
    channel_kbps = 20000
    [pabr]
    max_replies = 2
    max_copies = 4
    length_slack = 0
    max_paths = 99
    path_lifetime = 10s
    max_hops = 8
    [discovery]
    rate = 5
    [probe]
    interval = 1s
    tries = 20
    [security]
    key_file = /etc/key
    [control]
    socket = /run/other.sock
    [web]
    listen = localhost:80
    [record]
    directory = /mnt/stick
    max_size = 2 GB
    [log]
    level = debug`);
  expect(config).toMatchObject({
    mesh: {
      interfaces: ['wlan0', 'eth0.5'],
      address: parsePrefix('10.0.0.7/16'),
      prefix: parsePrefix('10.0.0.0/16'),
    },
    radio: {
      interface: 'wlan0',
      country: 'JP',
      ssid: '防災 mesh',
      frequencyMhz: 5180,
      bssid: '02:ca:ff:ee:ba:be',
      txPowerDbm: 15,
    },
    radioStatistics: false,
    wired: ['eth0.5'],
    airShare: 0.025,
    protocol: 'olsr',
    olsr: {
      announce: ['0.0.0.0/0', '192.168.4.0/24'].map(parsePrefix),
      accept: [parsePrefix('10.0.0.0/8')],
      maxNodes: 100,
      willingness: 7,
      helloIntervalMs: 500,
      tcIntervalMs: 2500,
      hysteresis: true,
      tcRedundancy: 'selectors',
      mprCoverage: 2,
    },
    load: { rule: 'path-sum', channelKbps: 20_000 },
    pabr: {
      maxReplies: 2,
      maxCopies: 4,
      lengthSlack: 0,
      maxPaths: 99,
      pathLifetimeMs: 10_000,
      maxHops: 8,
    },
    discovery: { rate: 5 },
    probe: { intervalMs: 1000, tries: 20 },
    name: '避難所 2',
    web: { host: '127.0.0.1', port: 80 },
    record: { directory: '/mnt/stick', maxBytes: 2e9 },
    uplinkCheck: [0x09090909],
    keyFile: '/etc/key',
    socket: '/run/other.sock',
    logLevel: 'debug',
  });
});

test('wired = none leaves no cable', () => {
  expect(load(`${MINIMAL}wired = None`).wired).toEqual([]);
});

const CLEAN = `${MINIMAL}protocol = olsr\n`;
test.each([
  ['a byte-order mark and CRLF', `\uFEFF${CLEAN.replaceAll('\n', '\r\n')}`],
  ['UTF-16', Buffer.from(`\uFEFF${CLEAN}`, 'utf16le')],
  ['big-endian UTF-16', Buffer.from(`\uFEFF${CLEAN}`, 'utf16le').swap16()],
  ['capitals', '[Mesh]\nINTERFACE=wlan0\nProtocol = OLSR'],
  ['quotes and comments', `[mesh] ; here\ninterface = "wlan0" ; radio\nprotocol = 'olsr'\n# end`],
  ['full-width spaces', '[mesh]\n\u3000interface\u3000=\u3000wlan0\u3000\nprotocol = olsr # 設定'],
  [
    'a comment in Shift_JIS',
    Buffer.concat([Buffer.from('; '), Buffer.of(0x95, 0x5c), Buffer.from(`\n${CLEAN}`)]),
  ],
])('a file with %s reads like the clean one', (_, content) => {
  expect(load(content)).toEqual(load(CLEAN));
});

test.each([
  ['protocol = ospf', ':3: [mesh] protocol cannot be "ospf"; allowed: auto, pd-olsr, olsr'],
  [
    'protocl = olsr',
    ':3: unknown key "protocl" in [mesh]; the nearest is protocol; allowed: interface, protocol, name, address, prefix',
  ],
  ['announce = 0.0.0.0/0', 'the nearest is [olsr] announce'],
  [`[security]\nkey_file = ${'ab'.repeat(32)}`, 'key_file cannot be "…"; allowed: the whole path'],
  [
    'wired = wlan0, eth0',
    ':3: [mesh] wired names "eth0", which is not in [mesh] interface; allowed: wlan0, or auto, or none',
  ],
  ['air_share = 5', ':3: [mesh] air_share cannot be "5"; allowed: a share from 1% to 100%'],
  ['wired = eth0 eth1', ':3: [mesh] wired cannot be "eth0 eth1"; allowed: an interface name'],
  ['__proto__ = x', ':3: unknown key "__proto__"'],
  ['interface = eth0', ':3: [mesh] interface is already set on line 2'],
  [
    '\n[olrs]',
    ':4: unknown section [olrs]; the nearest is [olsr]; allowed: [mesh], [radio], [olsr], [pabr], [lbsr], [discovery], [probe], [security], [clients], [services], [drill], [control], [web], [record], [log]',
  ],
  ['protocol olsr', ':3: cannot understand "protocol olsr"'],
  [
    'address = 224.0.0.1',
    ':3: [mesh] address cannot be "224.0.0.1"; allowed: a unicast IPv4 address',
  ],
  [
    'address = 10.1.0.1\nprefix = 10.0.0.0/16',
    ':3: [mesh] address must be inside the prefix 10.0.0.0/16',
  ],
  [
    '[olsr]\nannounce = 192.168.4.1/24',
    ':4: [olsr] announce cannot be "192.168.4.1/24"; allowed: a unicast IPv4 network without host bits',
  ],
  [
    '[olsr]\nwillingness = 8',
    ':4: [olsr] willingness cannot be "8"; allowed: a whole number from 0 to 7',
  ],
  [
    '[olsr]\nhello_interval = 2',
    ':4: [olsr] hello_interval cannot be "2"; allowed: a time from 100ms to 60s, with its unit',
  ],
  ['address = auto\nprefix = 10.0.0.0/28', ':4: [mesh] prefix must be from a /8 to a /24'],
  ['[radio]\nchannel = 6', '[radio] country is required to set up the radio'],
  ['[radio]\ncountry = UK', 'such as JP or GB'],
  ['[radio]\nchannel = 52', ':4: [radio] channel cannot be "52"; allowed: 1 to 13, 36'],
  ['[radio]\nbssid = 03:00:00:00:00:01', 'allowed: a unicast MAC address'],
  [`[radio]\nssid = ${'あ'.repeat(11)}`, 'allowed: a name of at most 32 bytes'],
  [`[control]\nsocket = /${'x'.repeat(107)}`, 'allowed: a path of at most 107 bytes'],
  [
    '[web]\nlisten = 8698',
    ':4: [web] listen cannot be "8698"; allowed: an IPv4 address and a port',
  ],
  ['[web]\nlisten = 127.0.0.1:0', ':4: [web] listen cannot be "127.0.0.1:0"'],
  ['[record]\nmax_size = 100', ':4: [record] max_size cannot be "100"; allowed: a size from 10kB'],
])('%j is refused', (lines, message) => {
  expect(() => load(MINIMAL + lines)).toThrow(UsageError);
  expect(() => load(MINIMAL + lines)).toThrow(message);
});

test.each([
  ['', 'manetd.conf: [mesh] interface is required'],
  ['[mesh]\ninterface =', 'manetd.conf:2: [mesh] interface is required'],
  ['interface = wlan0', 'manetd.conf:1: "interface" must come after a heading, such as [mesh]'],
  ['[mesh]\ninterface = wlan0, wlan0', 'interface cannot be "wlan0, wlan0"'],
  ['[mesh]\ninterface = a"}', 'interface cannot be "a"}"'],
])('%j names no usable interface', (content, message) => {
  expect(() => load(content)).toThrow(message);
});
