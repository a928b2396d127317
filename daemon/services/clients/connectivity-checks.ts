/** A phone fetches a known page to see whether a network has the Internet, and may leave one that has not. */
import { plain, type Response } from '../../northbound/web/http.ts';
import { found, TYPES } from '../../northbound/web/site.ts';

const empty = (): Response => ({ ...plain(204, ''), body: Buffer.of() });
const text = (body: string) => (): Response => found('text/plain', body);
const apple = (): Response =>
  found(TYPES.html, '<HTML><HEAD><TITLE>Success</TITLE></HEAD><BODY>Success</BODY></HTML>');

/** By host, what each maker's devices expect. */
const ANSWERS = new Map<string, () => Response>([
  ['connectivitycheck.gstatic.com', empty],
  ['connectivitycheck.android.com', empty],
  ['clients3.google.com', empty],
  ['connect.rom.miui.com', empty],
  ['connectivitycheck.platform.hicloud.com', empty],
  ['connectivity-check.ubuntu.com', empty],
  ['captive.apple.com', apple],
  ['www.msftconnecttest.com', text('Microsoft Connect Test')],
  ['www.msftncsi.com', text('Microsoft NCSI')],
]);

export const CHECK_HOSTS = [...ANSWERS.keys()];

/** Undefined if the host is none of theirs. */
export function expectedBy(host: string): Response | undefined {
  return ANSWERS.get(host)?.();
}
