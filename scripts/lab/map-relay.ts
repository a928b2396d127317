/** The lab has no way out to the host's network, but a Unix socket is a file, and crosses over. */
import { once } from 'node:events';
import { existsSync } from 'node:fs';
import { type AddressInfo, connect, createServer, type Socket } from 'node:net';
import { DEFAULT_WEB } from '../../daemon/config/config.ts';
import type { LabNode } from './node.ts';
import type { Sandbox } from './sandbox.ts';
import { waitFor } from './wait.ts';

const INNER_HALF = `
  const { connect, createServer } = require('node:net');
  createServer({ allowHalfOpen: true }, (client) => {
    const web = connect({ ...${JSON.stringify(DEFAULT_WEB)}, allowHalfOpen: true });
    client.on('error', () => web.destroy()).pipe(web).on('error', () => client.destroy()).pipe(client);
  }).listen(process.argv[1]);`;

/** Serves the node's web port on the host's loopback while the lab lasts. Resolves with the URL. */
export async function offerMap(sandbox: Sandbox, node: LabNode, port = 0): Promise<string> {
  const inside = `/run/${node.namespace}-map-${process.hrtime.bigint()}.sock`;
  const path = sandbox.hostPath(inside);
  const server = createServer({ allowHalfOpen: true }, (client) =>
    join(client, connect({ path, allowHalfOpen: true })),
  );
  await once(server.listen(port, '127.0.0.1').unref(), 'listening');
  void node
    .spawn([process.execPath, '--eval', INNER_HALF, inside])
    .ended.then(() => server.close());
  await waitFor("the map's relay", () => existsSync(path));
  return `http://127.0.0.1:${(server.address() as AddressInfo).port}/`;
}

/** Not with `pipeline`, which drops what a slow reader has yet to take when the other end closes. */
function join(one: Socket, other: Socket): void {
  one.on('error', () => other.destroy()).pipe(other);
  other.on('error', () => one.destroy()).pipe(one);
}
