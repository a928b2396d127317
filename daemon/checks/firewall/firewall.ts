import { formatPrefix } from '../../../protocols/core/address.ts';
import { consult, execute } from '../../linux/programs.ts';
import { readIfPresent } from '../../linux/sysfs.ts';
import { type Finding, note, problem } from '../../model/finding.ts';
import type { MeshHost } from '../mesh-host.ts';
import { readIptables } from './iptables.ts';
import { readNft } from './nft.ts';
import { type Path, pathsOf, trialsOf } from './paths.ts';
import { type Chain, Ruleset } from './ruleset.ts';

/** Rejects if nft cannot list the rules. */
export async function checkFirewall(host: MeshHost): Promise<Finding[]> {
  const ruleset = await readRuleset();
  const paths = await pathsOf(host);
  return [
    ...paths.flatMap((path) => findDrops(ruleset, path)),
    ...paths.flatMap((path) => (path.to.length === 0 ? findUntranslated(ruleset, path) : [])),
  ];
}

async function readRuleset(): Promise<Ruleset> {
  const native = readNft(await execute('nft', '--terse', '--json', 'list', 'ruleset'));
  const save = async (program: string, tool: Chain['tool']): Promise<Chain[]> =>
    readIptables((await consult(program)) ?? '', tool);
  const mayBeShared = native.some(({ table }) => /^ip (filter|nat|mangle|raw)$/.test(table));
  const shared = mayBeShared ? await save('iptables-nft-save', 'iptables') : [];
  // Merely asking would load its modules.
  const hasLegacy = Boolean(readIfPresent('/proc/net/ip_tables_names'));
  return new Ruleset([
    ...native.map(
      (chain) =>
        shared.find(({ table, name }) => table === chain.table && name === chain.name) ?? chain,
    ),
    ...(hasLegacy ? await save('iptables-legacy-save', 'iptables-legacy') : []),
  ]);
}

/** Every chain must let a packet pass, so each that does not gets its own cure. */
function findDrops(ruleset: Ruleset, path: Path): Finding[] {
  const drops = trialsOf(path).flatMap((trial) =>
    ruleset.chainsThat('drop', trial).map((chain) => ({ chain, port: trial.port })),
  );
  return [...new Set(drops.map(({ chain }) => chain))].map((chain) => {
    const udpPorts = path.udpPorts?.filter((port) =>
      drops.some((drop) => drop.chain === chain && drop.port === port),
    );
    const what = udpPorts ? `UDP ${udpPorts.join(', ')} ${path.what}` : path.what;
    const outputs = chain.hook === 'prerouting' ? [] : path.outputs;
    const allow = chain.tool === 'nft' ? allowWithNft : allowWithIptables;
    return problem(
      'firewall',
      `the chain "${chain.table} ${chain.name}" appears to drop ${what}`,
      `allow it in your firewall; for now, run: ${allow(chain, { ...path, outputs, udpPorts })}`,
    );
  });
}

/** It is only a note, since the uplink's router may have a route back to the mesh. */
function findUntranslated(ruleset: Ruleset, path: Path): Finding[] {
  if (trialsOf(path).every((trial) => ruleset.chainsThat('translate', trial).length > 0)) return [];
  const rule = `iifname ${setOf(path.inputs)} oifname ${setOf(path.outputs)} masquerade`;
  const chain = `chain out { type nat hook postrouting priority srcnat; ${rule}; }`;
  return [
    note(
      'firewall',
      `not all of ${formatPrefix(path.from)} is translated on ${path.outputs.join()}, so answers may not come back`,
      `see gateways.md; for now, run: sudo nft ${quoted(`table ip sharing { ${chain}; }`)}`,
    ),
  ];
}

function allowWithNft({ table, name }: Chain, { inputs, outputs, udpPorts, state }: Path): string {
  const matches = [
    inputs.length > 0 && `iifname ${setOf(inputs)}`,
    outputs.length > 0 && `oifname ${setOf(outputs)}`,
    udpPorts && `udp dport { ${udpPorts.join(', ')} }`,
    state === 'established' && 'ct state established,related',
  ];
  return `sudo nft ${quoted(`insert rule ${table} ${name} ${matches.filter(Boolean).join(' ')} accept`)}`;
}

/** iptables refuses a table that has a rule of nft's, and Docker would then fail. */
function allowWithIptables({ tool, table, name }: Chain, path: Path): string {
  const { udpPorts, state } = path;
  const each = (option: string, names: readonly string[]): string[] =>
    names.length > 0 ? names.map((device) => ` ${option} ${quoted(device)}`) : [''];
  const start = `sudo ${tool}${table === 'ip filter' ? '' : ` -t ${table.slice(3)}`} -I ${name}`;
  const ports = udpPorts ? ` -p udp -m multiport --dports ${udpPorts.join()}` : '';
  const answers = state === 'established' ? ' -m conntrack --ctstate ESTABLISHED,RELATED' : '';
  return each('-i', name === 'POSTROUTING' ? [] : path.inputs)
    .flatMap((input) => each('-o', path.outputs).map((output) => input + output))
    .map((devices) => `${start}${devices}${ports}${answers} -j ACCEPT`)
    .join('; ');
}

function setOf(devices: readonly string[]): string {
  const names = devices.map((name) => `"${name}"`).join(', ');
  return devices.length > 1 ? `{ ${names} }` : names;
}

/** For a shell. */
function quoted(word: string): string {
  return /^[\w.@+-]+$/.test(word) ? word : `'${word.replaceAll("'", "'\\''")}'`;
}
