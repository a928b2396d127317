import { readFileSync } from 'node:fs';
import { Failure } from '../base/failure.ts';

const CAP_NET_ADMIN = 12n;

export const PRIVILEGE_CURE =
  'run manetd as root, or give it CAP_NET_ADMIN, CAP_NET_RAW and CAP_NET_BIND_SERVICE';

export function requireNetAdmin(): void {
  const status = readFileSync('/proc/self/status', 'latin1');
  const effective = BigInt(`0x${/^CapEff:\s*(\w+)/m.exec(status)?.[1] ?? '0'}`);
  if (((effective >> CAP_NET_ADMIN) & 1n) === 0n) {
    throw new Failure(`no permission to change routes: ${PRIVILEGE_CURE}`);
  }
}
