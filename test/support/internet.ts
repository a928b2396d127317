import { readFileSync } from 'node:fs';
import { projectFile } from './files.ts';
import { script } from './lab.ts';

/** The commands of the manual, as they stand there. */
const SHARING = /```sh\n(.*?)```/s.exec(readFileSync(projectFile('docs/gateways.md'), 'utf8'))[1];

/** Gives the node an eth0, behind which a server tells each client the address that it sees. */
export async function addUplink(lab, node, number) {
  const internet = `internet${number}`;
  await lab.sandbox.spawn(['ip', 'netns', 'add', internet]).output();
  await node.sh(`ip link add eth0 up type veth peer far netns ${internet}
    ip address add 198.51.100.${number}/24 dev eth0
    ip -n ${internet} link set far up; ip -n ${internet} address add 198.51.100.254/24 dev far
    ip -n ${internet} address add 203.0.113.7/32 dev far
    ip -n ${internet} address add 198.51.100.253/24 dev far
    ip route add default metric 100 nexthop via 198.51.100.254 nexthop via 198.51.100.253`);
  // A client that gives up, or whose gateway changes, resets its connection.
  const server = `require('net')
    .createServer((socket) => socket.on('error', () => {}).end(socket.remoteAddress))
    .listen(80, '0.0.0.0')`;
  lab.sandbox.spawn(['ip', 'netns', 'exec', internet, process.execPath, '--eval', server]);
}

export async function seenAs(node) {
  const client = `const socket = require('net').connect(80, '203.0.113.7');
    socket.setTimeout(1000, process.exit).on('error', process.exit).pipe(process.stdout);`;
  return (await script(node, client).ended).stdout;
}

export const shareUplink = (node) =>
  node.sh(SHARING.replaceAll('sudo ', '').replaceAll('wlan0', 'mesh0'));
