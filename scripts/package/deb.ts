import * as fs from 'node:fs';
import { tmpdir } from 'node:os';
import { dirname } from 'node:path';
import { gzipSync } from 'node:zlib';
import { program } from '../../daemon/manetctl/program.ts';
import { bundle, PROGRAMS } from '../bundle.ts';
import { shell } from '../shell.ts';
import { bashCompletion } from './completion.ts';
import { configurationPage, manetctlPage, manetdPage } from './manuals.ts';
import { type Architecture, copyModules, fetchNode } from './runtime.ts';

const HOME = 'usr/lib/manetd';
const DOCS = 'usr/share/doc/manetd';
const DEBIAN = 'scripts/package/debian';
const MAINTAINER = 'The manetd authors <manetd@packages.invalid>';

/** Contents, by path. */
type Files = Record<string, string | Buffer>;

const read = (path: string): string => fs.readFileSync(path, 'utf8');
const gzip = (text: string): Buffer => gzipSync(text, { level: 9 });

/** Returns the path of the package. */
export async function buildDeb(
  architecture: Architecture,
  version: string,
  directory: string,
): Promise<string> {
  const root = fs.mkdtempSync(`${tmpdir()}/manetd-deb-`);
  try {
    const node = await fetchNode(architecture);
    const packages = [
      ...(await bundle(`${root}/${HOME}`)),
      ...(await copyModules(architecture, `${root}/${HOME}/node_modules`)),
    ];
    if (node) fs.copyFileSync(`${node}/bin/node`, `${root}/${HOME}/node`);
    write(root, {
      ...launchers(node ? `/${HOME}/node` : '/usr/bin/node'),
      ...documents(version),
      [`${DOCS}/copyright`]: copyright(packages, node),
      'etc/manetd/manetd.conf': read('config/manetd.conf'),
      ...copies('systemd', /\.(service|path)$/, 'lib/systemd/system'),
      ...copies('config/plans', /\.ini$/, 'usr/share/manetd/plans'),
      'lib/udev/rules.d/90-manetd.rules': read('systemd/90-manetd.rules'),
      'usr/share/bash-completion/completions/manetctl': bashCompletion(program),
      'usr/share/lintian/overrides/manetd': read(`${DEBIAN}/lintian-overrides`),
    });
    const sizeKb = parseInt(await shell('du -sk --apparent-size "$1"', root));
    write(root, {
      'DEBIAN/control': control(architecture, version, sizeKb, Boolean(node)),
      'DEBIAN/conffiles': '/etc/manetd/manetd.conf\n',
      ...Object.fromEntries(
        ['postinst', 'prerm', 'postrm'].map((name) => [
          `DEBIAN/${name}`,
          read(`${DEBIAN}/${name}`),
        ]),
      ),
    });
    const file = `${directory}/manetd_${version}_${architecture}.deb`;
    fs.mkdirSync(directory, { recursive: true });
    await shell(read(`${DEBIAN}/pack.sh`), root, file);
    return file;
  } finally {
    fs.rmSync(root, { recursive: true });
  }
}

function write(root: string, files: Files): void {
  for (const [path, content] of Object.entries(files)) {
    fs.mkdirSync(dirname(`${root}/${path}`), { recursive: true });
    fs.writeFileSync(`${root}/${path}`, content);
  }
}

function copies(from: string, names: RegExp, to: string): Files {
  const chosen = fs.readdirSync(from).filter((name) => names.test(name));
  return Object.fromEntries(chosen.map((name) => [`${to}/${name}`, read(`${from}/${name}`)]));
}

function launchers(node: string): Files {
  return Object.fromEntries(
    PROGRAMS.map(({ name, flags }) => [
      `usr/bin/${name}`,
      `#!/bin/sh\nexec ${[node, ...flags].join(' ')} /${HOME}/${name}.cjs "$@"\n`,
    ]),
  );
}

function documents(version: string): Files {
  const date = new Date(Number(process.env.SOURCE_DATE_EPOCH) * 1000 || Date.now());
  const changelog =
    `manetd (${version}) unstable; urgency=medium\n\n  * Release ${version}.\n\n` +
    ` -- ${MAINTAINER}  ${date.toUTCString().replace('GMT', '+0000')}\n`;
  const pages = fs.readdirSync('docs').filter((name) => name.endsWith('.md'));
  return {
    ...Object.fromEntries(pages.map((name) => [`${DOCS}/${name}`, read(`docs/${name}`)])),
    [`${DOCS}/changelog.gz`]: gzip(changelog),
    [`${DOCS}/NEWS.gz`]: gzip(read('CHANGELOG.md')),
    [`${DOCS}/README.md`]: read('README.md').replaceAll('](docs/', ']('),
    'usr/share/man/man8/manetd.8.gz': gzip(manetdPage()),
    'usr/share/man/man8/manetctl.8.gz': gzip(manetctlPage(program)),
    'usr/share/man/man5/manetd.conf.5.gz': gzip(configurationPage(read('config/manetd.conf'))),
  };
}

function copyright(packages: readonly string[], node: string | undefined): string {
  const licenceIn = (directory: string): string => {
    const file = fs.readdirSync(directory).find((name) => /^licen[cs]e/i.test(name));
    const { license } = JSON.parse(read(`${directory}/package.json`)) as { license: string };
    return file ? read(`${directory}/${file}`) : `Licence: ${license}\n`;
  };
  return [
    read('LICENSE'),
    ...packages.map((name) => `==== ${name} ====\n\n${licenceIn(`node_modules/${name}`)}`),
    ...(node ? [`==== Node.js ====\n\n${licenceIn(node)}`] : []),
  ].join('\n');
}

function control(architecture: string, version: string, sizeKb: number, hasNode: boolean): string {
  return `Package: manetd
Version: ${version}
Architecture: ${architecture}
Maintainer: ${MAINTAINER}
Installed-Size: ${sizeKb}
Depends: libc6 (>= 2.34), libgcc-s1, libstdc++6 (>= 11), passwd${hasNode ? '' : ', nodejs (>= 20.17)'}
Recommends: nftables, wireless-regdb, dnsmasq-base, hostapd
Section: net
Priority: optional
Description: traffic-aware routing daemon for mesh nodes
 manetd joins an ad-hoc Wi-Fi cell and routes IPv4 across it. It speaks OLSR,
 steers UDP and TCP around busy relays, finds routes on demand, and crosses
 links that work one way only.
`;
}
