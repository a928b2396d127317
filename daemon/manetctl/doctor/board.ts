import { cpuTemperature, osInfo, system } from 'systeminformation';
import { consult } from '../../linux/programs.ts';
import { listIfPresent, readIfPresent } from '../../linux/sysfs.ts';
import { type Finding, note, ok, problem } from '../../model/finding.ts';

/** A Pi slows down from here on. */
const HOT_CELSIUS = 80;
/** Bits of the firmware's `get_throttled`. */
const UNDER_VOLTAGE = { now: 1, sinceBoot: 1 << 16 };
const POWER_CURE = 'use a stronger supply and a short, thick cable; the radio suffers first';

export async function checkBoard(): Promise<Finding[]> {
  const [{ model }, os, { main }] = await Promise.all([system(), osInfo(), cpuTemperature()]);
  const board = readIfPresent('/proc/device-tree/model')?.replace('\0', '') ?? model;
  const text = `${board || 'unknown board'}; ${os.distro} ${os.release}, Linux ${os.kernel}, ${os.arch}`;
  return [
    main !== null && main >= HOT_CELSIUS
      ? note('board', `${text}; at ${main} °C`, 'give it shade and air')
      : ok('board', text),
    ...judgePower(await readThrottled()),
  ];
}

/** Undefined on a board that does not tell. */
async function readThrottled(): Promise<number | undefined> {
  const hex = /0x\w+/.exec((await consult('vcgencmd', 'get_throttled')) ?? '')?.[0];
  if (hex !== undefined) return Number(hex);
  const sensor = listIfPresent('/sys/class/hwmon', /^hwmon/).find(
    (path) => readIfPresent(`${path}/name`) === 'rpi_volt',
  );
  return sensor === undefined ? undefined : Number(readIfPresent(`${sensor}/in0_lcrit_alarm`));
}

function judgePower(throttled: number | undefined): Finding[] {
  if (throttled === undefined) return [];
  if (throttled & UNDER_VOLTAGE.now)
    return [problem('power', 'the voltage is too low', POWER_CURE)];
  return throttled & UNDER_VOLTAGE.sinceBoot
    ? [note('power', 'the voltage has been too low since boot', POWER_CURE)]
    : [ok('power', 'the voltage is good')];
}
