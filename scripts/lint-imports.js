/** ESLint rules that keep imports pointing one way. docs/architecture.md draws the result. */
import { existsSync, readdirSync, readFileSync, statSync } from 'node:fs';
import { dirname, join, relative, resolve, sep } from 'node:path';
import ts from 'typescript';

const ROOT = resolve(import.meta.dirname, '..');

/** For a folder, what its members may import of each other. A member that is not listed may import none. */
const ALLOWED = {
  '': {
    test: ['scripts', 'daemon', 'protocols', 'package.json'],
    scripts: ['daemon', 'protocols', 'package.json', 'package-lock.json'],
    daemon: ['protocols', 'package.json'],
    'eslint.config.js': ['scripts'],
  },
  protocols: {
    'engines.ts': ['auto', 'olsr', 'pabr', 'lbsr', 'layers', 'core'],
    auto: ['olsr', 'pabr', 'core'],
    ...each(['olsr', 'pabr', 'lbsr', 'layers'], ['core']),
  },
  daemon: {
    ...each(
      ['manetd.ts', 'service.ts', 'daemon.ts'],
      [
        'service.ts',
        'daemon.ts',
        'services',
        'northbound',
        'southbound',
        'runtime',
        'checks',
        'config',
        'linux',
        'model',
        'base',
      ],
    ),
    ...each(
      ['northbound', 'southbound', 'runtime', 'manetctl'],
      ['checks', 'config', 'linux', 'model', 'base'],
    ),
    services: ['northbound', 'southbound', 'checks', 'config', 'linux', 'model', 'base'],
    traffic: ['linux', 'model', 'base'],
    checks: ['config', 'linux', 'model', 'base'],
    config: ['linux', 'model', 'base'],
    linux: ['base'],
    browser: ['model'],
  },
};

function each(members, allowed) {
  return Object.fromEntries(members.map((member) => [member, allowed]));
}

/** The deepest folder that holds both paths, and the file or folder in it that each belongs to. */
function forkOf(from, to) {
  const [one, other] = [from, to].map((path) => relative(ROOT, path).split(sep));
  const depth = one.findIndex((name, index) => name !== other[index]);
  return { folder: one.slice(0, depth).join('/'), importer: one[depth], imported: other[depth] };
}

/** Every file that a file or a folder imports, be it only for types. */
function importsOf(path) {
  if (statSync(path).isDirectory()) {
    return readdirSync(path).flatMap((name) => importsOf(join(path, name)));
  }
  if (!path.endsWith('.ts')) return [];
  return ts
    .preProcessFile(readFileSync(path, 'utf8'))
    .importedFiles.filter(({ fileName }) => fileName.startsWith('.'))
    .map(({ fileName }) => resolve(dirname(path), fileName));
}

const graphs = new Map();

/** The members of the folder that this one imports. It is read once in a run. */
function siblingsOf(folder, member) {
  const path = join(ROOT, folder, member);
  if (!graphs.has(path)) {
    const names = (existsSync(path) ? importsOf(path) : []).map(
      (file) => relative(join(ROOT, folder), file).split(sep)[0],
    );
    graphs.set(path, new Set(names.filter((name) => name !== '..' && name !== member)));
  }
  return graphs.get(path);
}

/** The shortest way back from what is imported to its importer, if there is one. */
function wayBack({ folder, importer, imported }) {
  const ways = new Map([[imported, [imported]]]);
  for (const [member, way] of ways) {
    for (const next of siblingsOf(folder, member))
      if (!ways.has(next)) ways.set(next, [...way, next]);
  }
  return ways.get(importer);
}

function forEachImport(problemOf) {
  return {
    create(context) {
      const check = ({ source }) => {
        if (typeof source?.value !== 'string' || !source.value.startsWith('.')) return;
        const target = resolve(dirname(context.filename), source.value);
        const message = problemOf(forkOf(context.filename, target));
        if (message) context.report({ node: source, message });
      };
      return {
        'ImportDeclaration, ImportExpression, ExportNamedDeclaration, ExportAllDeclaration': check,
      };
    },
  };
}

export const rules = {
  direction: forEachImport(({ folder, importer, imported }) => {
    if (!ALLOWED[folder] || ALLOWED[folder][importer]?.includes(imported)) return undefined;
    return `${join(folder, importer)} may not import ${join(folder, imported)}.`;
  }),
  /** Between files, and between folders. */
  'no-circle': forEachImport((fork) => {
    const way = wayBack(fork);
    return (
      way && `This closes a circle in ${fork.folder}/: ${[fork.importer, ...way].join(' → ')}.`
    );
  }),
};
