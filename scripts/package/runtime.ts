/** What a package needs besides our own code: Node, and the modules that are not bundled. */
import { createHash } from 'node:crypto';
import { cpSync, readFileSync } from 'node:fs';
import { Failure } from '../../daemon/base/failure.ts';
import lock from '../../package-lock.json';
import { cached, shell } from '../shell.ts';

/** Node 24 takes 3 MB more, and would put the daemon over 60. */
const NODE_VERSION = '22.24.0';

/** By Debian's name. Node is not built for 32-bit ARM as an npm package. */
export const ARCHITECTURES = {
  arm64: {
    cpu: 'arm64',
    nodeIntegrity:
      'sha512-+QnrFxw9BR1/ucZqYz0vDhgTJ3twG6NC0w3zzOVRdeJvSGgE09t+FWRzTz2IRL2eNUkYx22WFoA28DKqe9mLHg==',
  },
  amd64: {
    cpu: 'x64',
    nodeIntegrity:
      'sha512-vZYPlB3Ivt4JXaj4/JyQy3FOgL8BrEwEoNMhjDA5NgzfkuuoYq3alI41jqdAMjOXbTp1Uc4mLtkU4YJFeVkKIw==',
  },
  armhf: { cpu: 'arm', nodeIntegrity: undefined },
} as const;

export type Architecture = keyof typeof ARCHITECTURES;

/** Of each module, the files that are loaded. */
const modulesFor = (cpu: string): Record<string, string[]> => ({
  koffi: ['index.cjs', 'src/koffi/index.cjs', 'src/koffi/src/static.cjs'],
  netlink: [
    ...['netlink', 'raw', 'structs', 'constants', 'rt/gen_structs'].map((js) => `dist/${js}.js`),
    `prebuilds/linux-${cpu}`,
  ],
  'node-gyp-build': ['index.js', 'node-gyp-build.js'],
  systeminformation: ['dist'],
});

/** Returns the names of the modules. */
export async function copyModules(architecture: Architecture, to: string): Promise<string[]> {
  const { cpu } = ARCHITECTURES[architecture];
  const copy = (from: string, name: string, files: string[]): void => {
    for (const file of ['package.json', ...files]) {
      const filter = (path: string): boolean => !/\.(map|d\.ts)$|\/cli\.js$/.test(path);
      cpSync(`${from}/${file}`, `${to}/${name}/${file}`, { recursive: true, filter });
    }
  };
  const modules = modulesFor(cpu);
  for (const [name, files] of Object.entries(modules)) copy(`node_modules/${name}`, name, files);

  const native = `@koromix/koffi-linux-${cpu}` as const;
  const { version, integrity } = lock.packages[`node_modules/${native}`];
  const directory = await download(native, version, integrity);
  const glibcBuild = (await shell('cd "$1"; ls -d linux_*', directory)).trim();
  copy(directory, native, ['index.js', glibcBuild]);
  return Object.keys(modules);
}

/** The unpacked release. Undefined where the system's Node is used. */
export async function fetchNode(architecture: Architecture): Promise<string | undefined> {
  const { cpu, nodeIntegrity } = ARCHITECTURES[architecture];
  return nodeIntegrity && download(`node-linux-${cpu}`, NODE_VERSION, nodeIntegrity);
}

function download(name: string, version: string, integrity: string): Promise<string> {
  return cached(`${name.replace('/', '+')}-${version}`, async (directory) => {
    const packed = await shell('cd "$1"; npm pack --silent "$2"', directory, `${name}@${version}`);
    const tarball = `${directory}/${packed.trim()}`;
    const digest = createHash('sha512').update(readFileSync(tarball)).digest('base64');
    if (`sha512-${digest}` !== integrity) {
      throw new Failure(`the download of ${name} ${version} does not have the expected checksum`);
    }
    await shell('tar -xf "$1" -C "$2" --strip-components 1; rm "$1"', tarball, directory);
  });
}
