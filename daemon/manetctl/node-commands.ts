/** The commands that look after the node. Their code loads only when one of them runs. */
import { type Command, InvalidArgumentError, Option } from 'commander';
import { Failure, printable } from '../base/failure.ts';
import { DEFAULT_CONFIG_FILE, DEFAULT_KEY_FILE } from '../config/config.ts';
import { review } from '../config/load.ts';
import { SCHEMA, type SettingName } from '../config/schema.ts';
import { doctorView } from './doctor-view.ts';

/** The flags of `setup` that stand for a setting. */
const SETTING_FLAGS: [flags: string, setting: SettingName, help: string][] = [
  ['--country <code>', 'radio.country', 'two letters, such as JP; required the first time'],
  ['--interface <name>', 'mesh.interface', 'the radio (default: wlan0, or the only one)'],
  ['--ssid <name>', 'radio.ssid', "the cell's name (default: manetd)"],
  ['--channel <number>', 'radio.channel', "the cell's channel (default: 1)"],
  ['--bssid <mac>', 'radio.bssid', "the cell's address (default: from its name)"],
  ['--tx-power <dbm>', 'radio.tx_power', "the transmit power (default: the driver's)"],
  ['--address <address>', 'mesh.address', "this node's address (default: from its MAC address)"],
  ['--prefix <network>', 'mesh.prefix', "the mesh's network (default: 10.0.0.0/8)"],
  ['--name <name>', 'mesh.name', 'what others call this node (default: its host name)'],
  ['--protocol <name>', 'mesh.protocol', SCHEMA['mesh.protocol'].allowed],
  ['--key-file <file>', 'security.key_file', 'close the mesh with the key that keygen has made'],
  [
    '--clients <name>',
    'clients.interface',
    'serve phones and laptops on this port or second radio, or off',
  ],
  [
    '--clients-ssid <name>',
    'clients.ssid',
    "their Wi-Fi's name (default: Mesh and this node's name)",
  ],
  ['--clients-password <text>', 'clients.password', "their Wi-Fi's password (default: it is open)"],
  ['--drills <on|off>', 'drill.remote', 'let a holder of the key run drills on this node'],
];

const configOption = (): Option =>
  new Option('-c, --config <file>', 'the configuration').default(DEFAULT_CONFIG_FILE);

export function addSetup(program: Command): void {
  const command = program
    .command('setup')
    .summary('make this machine a mesh node')
    .description(
      'Writes the radio and address settings, and has manetd start at boot. ' +
        'It can be run again, and keeps what it is not told to change.',
    );
  const changes = new Map<string, string>();
  for (const [flags, setting, help] of SETTING_FLAGS) {
    const type = SCHEMA[setting];
    const option = new Option(flags, help).conflicts('undo').argParser((text) => {
      if (type.parse(text) === undefined) throw new InvalidArgumentError(`Give ${type.allowed}.`);
      return changes.set(setting, text);
    });
    command.addOption(option);
  }
  command
    .addOption(configOption())
    .option('-n, --dry-run', 'show what would change, and change nothing')
    .option('-y, --yes', 'take the radio even if it carries this login or the default route')
    .option('--undo', 'take back what setup wrote, and stop and disable manetd')
    .action(async (given: { config: string; dryRun?: true; yes?: true; undo?: true }) => {
      const { setUp, undoSetUp } = await import('./setup/setup.ts');
      const options = {
        file: given.config,
        dryRun: given.dryRun ?? false,
        yes: given.yes ?? false,
      };
      await (given.undo ? undoSetUp(options) : setUp(changes, options));
    });
}

export function addDoctor(program: Command): void {
  program
    .command('doctor')
    .summary('find out why there are no neighbours')
    .description(
      'Checks the board, the radio, the address, the firewall and the daemon, and gives the cure ' +
        'for each problem. It works without the daemon, and exits with 1 if it finds a problem.',
    )
    .option('-c, --config <file>', "the configuration (default: the running daemon's)")
    .action(async ({ config }: { config?: string }) => {
      const { diagnose } = await import('./doctor/doctor.ts');
      const { socket, json } = program.opts<{ socket: string; json?: true }>();
      const isGiven = program.getOptionValueSource('socket') === 'cli';
      const findings = await diagnose(config, isGiven ? socket : undefined);
      console.log(json ? JSON.stringify({ findings }, null, 2) : doctorView(findings));
      if (findings.some(({ verdict }) => verdict === 'problem')) process.exitCode = 1;
    });
}

export function addKeygen(program: Command): void {
  program
    .command('keygen')
    .summary('make a key for the mesh')
    .description('Writes a new key file, and never replaces one. Given "-", it prints a key.')
    .argument('[file]', 'the file to make', DEFAULT_KEY_FILE)
    .action(async (file: string) => {
      const { newKey, writeKeyFile } = await import('./keygen.ts');
      if (file === '-') {
        console.log(newKey());
        return;
      }
      const readers = writeKeyFile(file) ? 'root and the group manetd' : 'you';
      console.log(
        `Made ${printable(file)}, which only ${readers} can read.\n` +
          'Copy it to every node, and name it as "key_file" in [security].',
      );
    });
}

export function addRadio(program: Command): void {
  const radio = program
    .command('radio')
    .summary('take the radio from other programs, or give it back')
    .description(
      'The systemd unit runs these. "take" frees the interfaces of [radio] and [clients] from ' +
        'NetworkManager, wpa_supplicant and rfkill; "release" gives them back.',
    )
    .addArgument(program.createArgument('<action>').choices(['take', 'release']))
    .addOption(configOption());
  radio.action(async (action: string, { config }: { config: string }) => {
    if (process.getuid?.() !== 0) throw new Failure('only root can do that: run it with sudo');
    const { releaseRadio, takeRadio } = await import('./radio/takeover.ts');
    if (action === 'release') return releaseRadio();
    let wanted;
    try {
      const { radio, clients } = review(config).config;
      wanted = [radio, clients].flatMap((section) => section?.interface ?? []);
    } catch {
      // The daemon reports it, with the exit code that keeps systemd from trying again.
      return;
    }
    await takeRadio(wanted);
  });
}
