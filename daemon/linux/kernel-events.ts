import { closeSync } from 'node:fs';
import { parseMessages } from 'netlink/dist/structs.js';
import { errorCode } from '../base/failure.ts';
import { read, watchReadable } from './libc.ts';
import { NetlinkFamily } from './netlink.ts';
import { openNetlinkListener } from './sockets.ts';

/** RTMGRP_LINK, RTMGRP_IPV4_IFADDR, RTMGRP_IPV4_ROUTE and RTMGRP_IPV4_RULE */
const ROUTING_CHANGES = 0x1 | 0x10 | 0x40 | 0x80;
/** NFNLGRP_NFTABLES */
export const RULESET_CHANGES = 1 << (7 - 1);

/** All listeners are done with it before they return. */
const buffer = Buffer.alloc(32 * 1024);

/**
 * Calls back when anyone but the netlink socket at `ownPort` changes a link, an address, a route
 * or a rule. It does not say what changed: notifications can be lost, so the caller looks again.
 * Returns a function that stops it.
 */
export function watchKernel(ownPort: number, onChange: () => void): () => void {
  return watch(openNetlinkListener(NetlinkFamily.route, ROUTING_CHANGES), ownPort, onChange);
}

/** The same, for anyone's change to nftables. */
export function watchRuleset(onChange: () => void): () => void {
  return watch(openNetlinkListener(NetlinkFamily.netfilter, RULESET_CHANGES), undefined, onChange);
}

function watch(fd: number, ownPort: number | undefined, onChange: () => void): () => void {
  const stop = watchReadable(fd, () => {
    try {
      const length = read(fd, buffer);
      if (length === undefined) return;
      const whole = length < buffer.length;
      const isOwn = ({ port }: { port: number }): boolean => port === ownPort;
      if (whole && parseMessages(buffer.subarray(0, length)).every(isOwn)) return;
    } catch (error) {
      if (errorCode(error) !== 'ENOBUFS') throw error;
    }
    onChange();
  });
  return () => {
    stop();
    closeSync(fd);
  };
}
