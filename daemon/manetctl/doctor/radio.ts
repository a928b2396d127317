import { channelOf, describeCell, type RadioConfig } from '../../config/cell.ts';
import { Mode } from '../../linux/wifi.ts';
import type { WifiFacts } from '../radio/survey.ts';
import { type Finding, note, ok, problem } from '../../model/finding.ts';

const SETUP = 'run "sudo manetctl setup --country CC" with your country\'s two letters';
const RESTART = 'run "sudo systemctl restart manetd"';

type RadioFacts = WifiFacts & { readonly hasCarrier: boolean };

/** `wanted` is undefined for a radio that the user sets up, and manetd leaves alone. */
export function checkRadio(
  name: string,
  wifi: RadioFacts,
  managers: readonly string[],
  wanted: RadioConfig | undefined,
): Finding[] {
  const cure = wanted ? RESTART : SETUP;
  return [
    wifi.supportsAdHoc
      ? ok('ad-hoc', `the driver of ${name} has the mode`)
      : problem('ad-hoc', `the driver of ${name} has no ad-hoc mode`, 'use another radio'),
    checkBlock(name, wifi, cure),
    checkCountry(wifi, wanted, cure),
    checkManagers(name, wifi, managers, wanted, cure),
    ...checkCell(name, wifi, wanted, cure),
  ];
}

function checkBlock(name: string, { block }: WifiFacts, cure: string): Finding {
  if (!block) return ok('rfkill', `${name} is not blocked`);
  return block === 'hard'
    ? problem('rfkill', `a switch blocks ${name}`, "turn on the machine's Wi-Fi switch")
    : problem('rfkill', `${name} is blocked`, `${cure}, or "sudo rfkill unblock wifi"`);
}

function checkCountry(
  { country }: WifiFacts,
  wanted: RadioConfig | undefined,
  cure: string,
): Finding {
  const isSet = country !== undefined && /^[A-Z]{2}$/.test(country);
  if (isSet && country === (wanted?.country ?? country)) return ok('country', country);
  const text = isSet ? `the kernel follows the rules of ${country}` : 'no country is set';
  return wanted
    ? problem(
        'country',
        `${text}, but the configuration says ${wanted.country}`,
        `${cure}; if that does not help, check the code, and install wireless-regdb`,
      )
    : problem('country', text, cure);
}

function checkManagers(
  name: string,
  { mode }: WifiFacts,
  managers: readonly string[],
  wanted: RadioConfig | undefined,
  cure: string,
): Finding {
  if (mode === Mode.accessPoint) {
    return problem('holder', `${name} is an access point`, 'stop hostapd or the hotspot');
  }
  if (managers.length === 0) return ok('holder', `no other program holds ${name}`);
  const text = `${managers.join(' and ')} ${managers.length > 1 ? 'hold' : 'holds'} ${name}`;
  // The user may have had that program join the cell.
  return !wanted && mode === Mode.adHoc ? ok('holder', text) : problem('holder', text, cure);
}

function checkCell(
  name: string,
  { mode, ssid, frequencyMhz, cells, hasCarrier }: RadioFacts,
  wanted: RadioConfig | undefined,
  cure: string,
): Finding[] {
  const joined = cells.find(({ isJoined }) => isJoined);
  if (mode !== Mode.adHoc || ssid === undefined) {
    const where = joined ? `a client of "${joined.ssid}"` : 'in no cell';
    return [problem('cell', `${name} is ${where}`, `${cure}, and see "journalctl -u manetd"`)];
  }
  if (!hasCarrier) {
    const text = `${name} was asked to join "${ssid}", and has no carrier`;
    return [
      problem('cell', text, 'try channel 1, 6 or 11, and see "dmesg" for the firmware\'s errors'),
    ];
  }
  const channel = frequencyMhz === undefined ? '' : ` on channel ${channelOf(frequencyMhz)}`;
  const text = `${name} is in ${joined ? describeCell(joined) : `"${ssid}"${channel}`}`;
  if (wanted && (ssid !== wanted.ssid || (channel && frequencyMhz !== wanted.frequencyMhz))) {
    return [problem('cell', `${text}, but should be in ${describeCell(wanted)}`, cure)];
  }

  const namesakes = cells.filter((cell) => joined && cell.ssid === ssid && !cell.isJoined);
  return [
    wanted && joined && joined.bssid !== wanted.bssid
      ? note('cell', `${text}; the driver chose that BSSID`, 'check that all nodes show the same')
      : ok('cell', text),
    ...namesakes.map((cell) =>
      problem(
        'cell',
        `another cell of that name is in range: ${describeCell(cell)}`,
        'set the same [radio] on all nodes; then restart manetd on the smaller group, near the larger',
      ),
    ),
  ];
}
