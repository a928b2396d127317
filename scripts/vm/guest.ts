import { type ChildProcessWithoutNullStreams, spawn } from 'node:child_process';
import { once } from 'node:events';
import { createInterface } from 'node:readline';
import type { Outcome } from '../lab/process.ts';
import { imageFor } from './image.ts';

const MACHINES = {
  amd64: { qemu: ['qemu-system-x86_64'], console: 'ttyS0', init: '/sbin/init' },
  arm64: {
    qemu: ['qemu-system-aarch64', '-machine', 'virt', '-cpu', 'cortex-a72'],
    console: 'ttyAMA0',
    init: '/agent.sh',
  },
};
/** Kernel parameters. What is nearly free on a real processor can be dear on an emulated one. */
const CHEAP_TO_EMULATE = [
  'mitigations=off',
  // QEMU translates a library again for each address at which it is mapped.
  'norandmaps',
  // Zeroing pages is slow.
  'init_on_alloc=0 transparent_hugepage=never',
  // Each look at the other clock is a call to an emulated device.
  'tsc=reliable',
];

/** Debian in QEMU, with no network. What it writes to its disk is forgotten when it is closed. */
export class Guest {
  private readonly replies: AsyncIterator<string, undefined>;
  private tail: Promise<unknown> = Promise.resolve();
  private console = '';

  private constructor(private readonly qemu: ChildProcessWithoutNullStreams) {
    this.replies = createInterface(qemu.stdout)[Symbol.asyncIterator]();
    qemu.stderr.setEncoding('utf8').on('data', (text: string) => (this.console += text));
  }

  /** The guest reads the directory at /mnt, and its console is written there. */
  static async boot(architecture: keyof typeof MACHINES, directory: string): Promise<Guest> {
    const image = await imageFor(architecture);
    const { qemu, console, init } = MACHINES[architecture];
    const options = {
      accel: 'tcg',
      nic: 'none',
      display: 'none',
      m: '1024',
      smp: '2',
      kernel: `${image}/kernel`,
      initrd: `${image}/initrd`,
      append: `console=${console} quiet ${CHEAP_TO_EMULATE.join(' ')} start=${init}`,
      drive: `file=${image}/disk,format=raw,if=virtio,snapshot=on`,
      virtfs: `local,path=${directory},mount_tag=host,security_model=none,readonly=on`,
      serial: `file:${directory}/console.txt`,
      chardev: 'stdio,id=agent,signal=off',
    };
    const devices = ['virtio-serial-pci', 'virtserialport,chardev=agent'];
    const guest = new Guest(
      spawn('setpriv', [
        ...['--pdeathsig', 'KILL', ...qemu, '-nodefaults'],
        ...Object.entries(options).flatMap(([name, value]) => [`-${name}`, value]),
        ...devices.flatMap((device) => ['-device', device]),
      ]),
    );
    await guest.nextReply();
    return guest;
  }

  /** Runs a shell script as root. Scripts run one at a time. */
  run(script: string): Promise<Outcome> {
    const outcome = this.tail.then(() => {
      this.qemu.stdin.write(`${Buffer.from(script).toString('base64')}\n`);
      return this.nextReply();
    });
    this.tail = outcome.catch(() => undefined);
    return outcome;
  }

  /** The script's output, or an error if it fails. */
  async sh(script: string): Promise<string> {
    const { code, stdout, stderr } = await this.run(script);
    if (code !== 0) throw new Error(`${script} failed:\n${stdout}${stderr}`);
    return stdout;
  }

  /** The answer is the first line of the next agent. */
  async reboot(): Promise<void> {
    await this.sh('systemctl reboot; kill $PPID');
  }

  async close(): Promise<void> {
    if (this.qemu.kill('SIGKILL')) await once(this.qemu, 'exit');
  }

  private async nextReply(): Promise<Outcome> {
    const { value } = await this.replies.next();
    if (value === undefined) throw new Error(`QEMU has ended: ${this.console}`);
    const [code, ...texts] = value.split(' ');
    const [stdout = '', stderr = ''] = texts.map((text) => Buffer.from(text, 'base64').toString());
    return { code: Number(code), stdout, stderr };
  }
}
