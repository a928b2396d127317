import * as v from 'valibot';
import { version } from '../../package.json';
import { parsePrefix } from '../../protocols/core/address.ts';
import type { Reports } from '../../protocols/core/reports.ts';
import type { InterfaceStatus, Measurement, Request, Response } from './protocol.ts';

/** What the control socket reports on. */
export interface Subject {
  readonly protocol: string;
  readonly keys: number;
  readonly reports: Reports;
  readonly interfaces: { readonly status: InterfaceStatus[] };
  readonly meter: { readonly measurement: Measurement } | undefined;
}

const REQUEST: v.GenericSchema<string, Request> = v.pipe(
  v.string(),
  v.parseJson(),
  v.variant('command', [
    v.object({
      command: v.picklist(['status', 'neighbors', 'routes', 'paths', 'topology', 'load']),
    }),
    v.object({ command: v.literal('route'), destination: v.string() }),
  ]),
);

export function answer(line: string, subject: Subject): Response {
  const parsed = v.safeParse(REQUEST, line);
  if (!parsed.success) return { error: `bad request: ${parsed.issues[0].message}` };

  const request = parsed.output;
  const { protocol, keys, reports, interfaces, meter } = subject;
  switch (request.command) {
    case 'status':
      return {
        result: {
          version,
          protocol,
          keys,
          uptimeSeconds: Math.floor(process.uptime()),
          interfaces: interfaces.status,
          measurement: meter?.measurement ?? null,
          ...reports.summary(),
        },
      };
    case 'neighbors':
      return { result: { neighbors: reports.neighbors() } };
    case 'routes':
      return { result: { routes: reports.routes() } };
    case 'route': {
      const destination = parsePrefix(request.destination);
      const result = destination && reports.explain(destination);
      if (result) return { result };
      return { error: `no mesh route to ${request.destination} ("manetctl routes" lists them)` };
    }
    case 'paths': {
      const paths = reports.paths(performance.now());
      if (paths) return { result: { paths } };
      return { error: `protocol = ${protocol} keeps no path table; pabr does` };
    }
    case 'topology':
      return { result: reports.topology() };
    case 'load': {
      const load = reports.load();
      if (load && meter) return { result: { ...load, measurement: meter.measurement } };
      return { error: `protocol = ${protocol} does not measure load; pd-olsr does` };
    }
  }
}
