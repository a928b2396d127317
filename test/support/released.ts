/** The released engines, to run beside today's on virtual time. */
import { pathToFileURL } from 'node:url';
import { buildRelease } from '../../scripts/released.ts';

const { library } = await buildRelease();

export const { createEngine, HmacKeyring, parseConfig } = await import(pathToFileURL(library).href);
