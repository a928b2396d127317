import { dirname } from 'node:path';
import { expect, test } from 'vitest';
import { version } from '../../package.json';
import { chain } from '../../scripts/lab/topologies.ts';
import { buildDeb } from '../../scripts/package/deb.ts';
import { shell } from '../../scripts/shell.ts';
import { scratchFile } from '../support/files.ts';
import { eventually, openLab } from '../support/lab.ts';

const scratchDirectory = () => dirname(scratchFile('-'));

/** As in a user's shell, where npm has set nothing. */
const asUser = (script, ...args) =>
  shell(
    `unset $(compgen -e | grep -iE '^npm_(config_(local_|global_)?prefix|pack|life)'); ${script}`,
    ...args,
  );

test.for([
  ['the packed tarball', 'source=$1/$(npm pack -s --ignore-scripts --pack-destination "$1")'],
  [
    'a git URL',
    `export GIT_DIR=$1/manetd.git GIT_WORK_TREE=$PWD; git init -q; git add .
     git -c user.name=test -c user.email=test@example.invalid commit -qm test
     source=git+file://$GIT_DIR; unset GIT_DIR GIT_WORK_TREE`,
  ],
])('npm installs working programs from %s', async ([, findSource]) => {
  const directory = scratchDirectory();
  const install = 'cd "$1"; npm install --global --prefix "$1/npm" --prefer-offline "$source"';
  await asUser(`${findSource}; ${install}`, directory);

  const [node] = (await openLab(chain(1))).nodes;
  node.configure();
  node.spawn([`${directory}/npm/bin/manetd`, '-c', node.configFile]);
  const doctor = () =>
    node.spawn([`${directory}/npm/bin/manetctl`, 'doctor', '-c', node.configFile]);
  await eventually(async () => (await doctor().ended).stdout).toContain(
    `${version} is running auto`,
  );
});

test('the package has no lintian errors, and its manuals and completion work', async () => {
  const directory = scratchDirectory();
  const deb = await buildDeb('armhf', version, directory);
  expect(await shell('lintian --allow-root "$1"', deb)).not.toMatch(/^[EW]:/m);

  await shell('dpkg-deb -x "$1" "$2"', deb, directory);
  const share = `${directory}/usr/share`;
  expect(await shell('zcat "$1"/man/man5/*', share)).toMatch(/hello_interval = 2s/);
  expect(await shell('zcat "$1"/man/man8/manetctl*', share)).toContain('\\-\\-dry\\-run');
  const complete = (...words) =>
    shell(
      `. "$1/bash-completion/completions/$2"; shift; COMP_WORDS=("$@") COMP_CWORD=$(($# - 1))
       set +e; _manetctl; echo -n "\${COMPREPLY[*]}"`,
      share,
      ...words,
    );
  expect(await complete('manetctl', 'do')).toBe('doctor');
  expect(await complete('manetctl', 'setup', '--co')).toBe('--country --config');
  expect(await complete('manetctl', 'setup', '--protocol', 'p')).toBe('pd-olsr pabr');
  expect(await complete('manetd', '--ch')).toBe('--check');
});
