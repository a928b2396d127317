/** A key file has one key a line, of 64 hex digits. No message here may quote it. */
import {
  closeSync,
  constants,
  fstatSync,
  openSync,
  readFileSync,
  realpathSync,
  statSync,
} from 'node:fs';
import { errorCode, errorMessage, UsageError } from '../base/failure.ts';
import { decodeText, LINE_END } from './ini-file.ts';

export const KEY_BYTES = 32;
/** A bad packet is tried under each. */
export const MAX_KEYS = 4;
export const DAEMON_GROUP = 'manetd';

const MAX_FILE_BYTES = 64 * 1024;
const OTHERS = 0o007;
const GROUP = 0o070;
const GROUP_READS = 0o040;
const GIVE_TO_DAEMON = `give it to the daemon with "chgrp ${DAEMON_GROUP}" and "chmod 640"`;

const CURES: Record<string, string> = {
  ENOENT: 'make it with "manetctl keygen", or copy it from another node',
  EACCES: GIVE_TO_DAEMON,
};

/** The first one signs. @throws UsageError */
export function readKeys(file: string): [Buffer, ...Buffer[]] {
  const lines = decodeText(readPrivately(file)).split(LINE_END);
  const keys = lines.flatMap((line, index) => {
    const text = line.replace(/[;#].*/s, '').trim();
    if (text === '') return [];
    if (/^[\da-f]{64}$/i.test(text)) return Buffer.from(text, 'hex');
    throw new UsageError(`${file}:${index + 1}: a key is a line of 64 hex digits, and this is not`);
  });
  const [first, ...others] = keys;
  if (first && keys.length <= MAX_KEYS) return [first, ...others];
  throw new UsageError(`${file} has ${keys.length} keys; allowed: 1 to ${MAX_KEYS}`);
}

/** As `readKeys`, for root to find out whether the unit's daemon could read them. */
export function readKeysAsDaemon(file: string): Buffer[] {
  const keys = readKeys(file);
  const { gid, mode } = statSync(file);
  if (/^\/(home|root|tmp)\//.test(realpathSync(file))) {
    throw new UsageError(`the daemon cannot see ${file}: move it to /etc/manetd`);
  }
  if (gid === daemonGroupId() && mode & GROUP_READS) return keys;
  throw new UsageError(`the daemon cannot read ${file}: ${GIVE_TO_DAEMON}`);
}

/** Undefined if the machine has no such group. */
export function daemonGroupId(): number | undefined {
  const entry = new RegExp(`^${DAEMON_GROUP}:[^:]*:(\\d+)`, 'm');
  const id = entry.exec(readFileSync('/etc/group', 'utf8'))?.[1];
  return id === undefined ? undefined : Number(id);
}

function readPrivately(file: string): Buffer {
  let fd;
  try {
    fd = openSync(file, constants.O_RDONLY | constants.O_NONBLOCK);
    const stats = fstatSync(fd);
    if (!stats.isFile()) throw new Error('it is no ordinary file');
    if (stats.size > MAX_FILE_BYTES) throw new Error('it is larger than the limit of 64 KiB');
    const isOurGroup = [process.getgid?.(), daemonGroupId()].includes(stats.gid);
    if (stats.mode & OTHERS) throw new Error('others have access to it: run "chmod o= FILE"');
    if (stats.mode & GROUP && !isOurGroup) {
      throw new Error(`another group has access to it: run "chgrp ${DAEMON_GROUP} FILE"`);
    }
    return readFileSync(fd);
  } catch (error) {
    const code = errorCode(error);
    const cause = code && CURES[code] ? `${code}; ${CURES[code]}` : errorMessage(error);
    throw new UsageError(`cannot use the key file ${file}: ${cause.replace('FILE', () => file)}`);
  } finally {
    if (fd !== undefined) closeSync(fd);
  }
}
