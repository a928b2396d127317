/** A program for a lab node: prints what the host would tell an engine of the named interfaces. */
import { NetlinkFamily, netlinkTo } from '../../daemon/linux/netlink.ts';
import { KernelFollower } from '../../daemon/southbound/kernel-follower.ts';
import { MeshInterfaces } from '../../daemon/southbound/mesh-interfaces.ts';
import { PROBE_PORT } from '../../protocols/core/probing/parameters.ts';
import { OLSR_PORT } from '../../protocols/olsr/parameters.ts';

const ignore = () => undefined;
const netlink = netlinkTo(NetlinkFamily.route);
const log = { info: ignore, warn: ignore };
const interfaces = new MeshInterfaces(
  { interfaces: process.argv.slice(2), wired: 'auto' },
  { ports: [OLSR_PORT, PROBE_PORT], needs: {} },
  { netlink, address: { putOn: ignore }, sysctls: { prepareInterface: ignore } },
  log,
  (event) => console.log(JSON.stringify({ ...event, payload: event.payload?.toString() })),
);
await new KernelFollower(netlink.port, [interfaces], { audit: ignore }, log).start();
// The sockets, which keep the process going, close with their interface.
setTimeout(() => process.exit(), 600_000);
