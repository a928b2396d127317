/** Labs whose nodes have a radio, wlan0, and a cable, eth0. */
import { topologyOf, twoWay } from '../../scripts/lab/topology.ts';
import { openLab } from './lab.ts';

export const cableAddress = ({ address }) => address.replace(/^10\.0\./, '10.1.');

/** The cable joins a and b, as the radio does. `more` are further radio links. */
export async function cabledLab(...more) {
  const lab = await openLab(topologyOf(twoWay('a', 'b'), ...more));
  const [a, b] = lab.nodes;
  for (const node of lab.nodes)
    await node.sh('ip link set mesh0 down name wlan0; ip link set wlan0 up');

  // The cable runs through a switch, so that it can lose its carrier at both ends, or only its frames.
  // It has a namespace of its own, since the lab's rules for the air hold for every bridge beside it.
  await lab.sandbox.spawn(['ip', 'netns', 'add', 'switch']).output();
  const atSwitch = (script) =>
    lab.sandbox.spawn(['ip', 'netns', 'exec', 'switch', 'sh', '-ec', script]).output();
  await atSwitch('ip link add switch up type bridge');
  for (const node of [a, b]) {
    await atSwitch(
      `ip link add port-${node.name} master switch up type veth peer eth0 netns ${node.namespace}`,
    );
    await node.sh(`ip address add ${cableAddress(node)}/16 dev eth0; ip link set eth0 up`);
  }
  const setPorts = (state) => atSwitch(`ip link set port-a ${state}; ip link set port-b ${state}`);
  const cable = {
    pull: () => setPorts('down'),
    plugIn: () => setPorts('up'),
    dropFrames: () => setPorts('nomaster'),
  };
  return { lab, cable };
}
