import { InvalidArgumentError } from 'commander';
import { parsePrefix } from '../../protocols/core/address.ts';

/** What is plainly meant for an address must be one. The daemon looks up anything else as a name. */
export function checkDestination(text: string): string {
  if (parsePrefix(text) || !/^(\d*[./][\d./]*)?$/.test(text)) return text;
  throw new InvalidArgumentError(
    "Give an IPv4 address or prefix, such as 10.0.0.7, or a node's name",
  );
}
