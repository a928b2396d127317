import * as v from 'valibot';
import { version } from '../../../package.json';
import { formatAddress } from '../../../protocols/core/address.ts';
import { Failure } from '../../base/failure.ts';
import { Memo } from '../../base/memo.ts';
import { checkToken } from '../../config/token-file.ts';
import {
  type Bodies,
  type Command,
  MAX_MARK_CHARS,
  type Request,
} from '../../model/control-protocol.ts';
import { DRILL_ID, orderSchema } from '../../model/drill.ts';
import { type Names, namesOf } from '../../model/names.ts';
import { type DaemonView, namesIn } from '../daemon-view.ts';
import type { Sources } from '../sources.ts';
import { trace } from '../trace/trace.ts';
import { resolve } from './resolve.ts';
import type { Client } from './server.ts';

const MAX_WATCHERS = 16;
/** Events come in bursts of hundreds, and all their watchers share one list of names. */
const namesForEvents = new Memo<Names>(100);

const token = v.string();
const REQUEST: v.GenericSchema<string, Request> = v.pipe(
  v.string(),
  v.parseJson(),
  v.variant('command', [
    v.object({
      command: v.picklist([
        ...(['status', 'neighbors', 'routes', 'paths', 'topology', 'load'] as const),
        ...(['watch', 'record-status', 'hosts', 'services', 'drill-status'] as const),
      ]),
    }),
    v.object({ command: v.picklist(['route', 'trace']), destination: v.string() }),
    v.object({ command: v.literal('record-start'), token, nodes: v.array(v.string()) }),
    v.object({ command: v.picklist(['record-stop', 'drill-call', 'drill-stop']), token }),
    v.object({ command: v.literal('drill-start'), token, order: v.lazy(orderSchema) }),
    v.object({
      command: v.literal('drill-fetch'),
      token,
      id: v.pipe(v.string(), v.regex(DRILL_ID)),
      node: v.pipe(v.string(), v.ipv4()),
      offset: v.pipe(v.number(), v.safeInteger(), v.minValue(0)),
    }),
    v.object({
      command: v.literal('record-mark'),
      token,
      text: v.pipe(v.string(), v.nonEmpty(), v.maxLength(MAX_MARK_CHARS)),
    }),
  ]),
);

/** @throws Failure */
export function readRequest(line: string): Request {
  const parsed = v.safeParse(REQUEST, line);
  if (!parsed.success) throw new Failure(`bad request: ${parsed.issues[0].message}`);
  return parsed.output;
}

/** @throws Failure, whose message is for the client. */
export async function answer(line: string, client: Client, sources: Sources): Promise<void> {
  const request = readRequest(line);
  if ('token' in request) checkToken(request.token, client.token);
  const body = await carryOut(request, client, sources);
  if (body) client.end({ result: { ...body, names: namesIn(sources.view) } });
}

async function carryOut(
  request: Request,
  client: Client,
  sources: Sources,
): Promise<Bodies[Command] | undefined> {
  const { view, recorder, services } = sources;
  const { protocol, keys, reports, interfaces, meter } = view;
  switch (request.command) {
    case 'status':
      return {
        version,
        protocol,
        keys,
        configFile: sources.file,
        problems: sources.problems,
        phase: services.phase,
        clients: services.clientsStatus,
        uptimeSeconds: Math.floor(process.uptime()),
        interfaces: interfaces.status,
        measurement: meter?.measurement ?? null,
        ...reports.summary(),
      };
    case 'neighbors':
      return { neighbors: reports.neighbors() };
    case 'routes':
      return { routes: reports.routes() };
    case 'route': {
      const route = reports.explain(await resolve(request.destination, view));
      if (route) return route;
      throw new Failure(`no mesh route to ${request.destination} ("manetctl routes" lists them)`);
    }
    case 'paths': {
      const paths = reports.paths(performance.now());
      if (paths) return { paths };
      throw new Failure(`protocol = ${protocol} keeps no path table; pabr and auto do`);
    }
    case 'topology':
      return reports.topology();
    case 'load': {
      const load = reports.load();
      if (load && meter) return { ...load, measurement: meter.measurement };
      throw new Failure(`protocol = ${protocol} does not measure load; pd-olsr does`);
    }
    case 'trace':
      return trace(await resolveHost(request.destination, view), view, 'thorough');
    case 'watch':
      watch(client, sources);
      return undefined;
    case 'record-start': {
      const nodes = await Promise.all(request.nodes.map((node) => resolveHost(node, view)));
      return recorder.start(nodes.map(formatAddress));
    }
    case 'record-stop':
      return recorder.stop();
    case 'record-mark':
      return recorder.mark(request.text);
    case 'record-status':
      return recorder.status;
    case 'hosts':
      return { hosts: await services.hosts() };
    case 'services':
      return { services: services.announced };
    case 'drill-call':
      return (await services.drills()).callRoll();
    case 'drill-start':
      return (await services.drills()).start(request.order);
    case 'drill-stop':
      return (await services.drills()).callOff();
    case 'drill-status':
      return (await services.drills()).status;
    case 'drill-fetch':
      return (await services.drills()).fetch(request.node, request.id, request.offset);
  }
}

async function resolveHost(text: string, view: DaemonView): Promise<number> {
  const { address, length } = await resolve(text, view);
  if (length < 32) throw new Failure(`${text} is a network; give one address or name`);
  return address;
}

function watch(client: Client, sources: Sources): void {
  const { listeners } = sources.events;
  if (listeners.size >= MAX_WATCHERS) throw new Failure(`${MAX_WATCHERS} others are watching`);
  const listener = (event: Bodies['watch']): void => {
    const known = namesForEvents.get(0, () => namesIn(sources.view));
    const words = event.message.match(/[\d.]{7,}/g) ?? [];
    const names = namesOf(words.map((address) => ({ address, name: known[address] ?? '' })));
    client.send({ result: { ...event, names } });
  };
  listeners.add(listener);
  client.stayUntilGone(() => listeners.delete(listener));
  const { protocol } = sources.view;
  listener({ type: 'log', timeMs: Date.now(), level: 'info', message: `watching ${protocol}` });
}
