import { compile } from '../compile.ts';

const HERE = import.meta.dirname;
const NS3_MODULES = ['core', 'network', 'wifi', 'mobility', 'propagation'];

/** The paths of the rig's C++ programs. */
export type Programs = Readonly<Record<'channel' | 'call' | 'transfer', string>>;

export async function buildPrograms(): Promise<Programs> {
  const [channel, call, transfer] = await Promise.all([
    compile(`${HERE}/ns3/channel.cc`, NS3_MODULES),
    compile(`${HERE}/traffic/call.cc`),
    compile(`${HERE}/traffic/transfer.cc`),
  ]);
  return { channel, call, transfer };
}
