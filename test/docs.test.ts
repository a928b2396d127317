import { execFileSync } from 'node:child_process';
import { existsSync, readFileSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { expect, test } from 'vitest';
import { SCHEMA } from '../daemon/config/schema.ts';
import { projectFile } from './support/files.ts';

const read = (file) => readFileSync(projectFile(file), 'utf8');
const PAGES = execFileSync('git', ['ls-files', '*.md'], { cwd: projectFile('.'), encoding: 'utf8' })
  .trim()
  .split('\n');

const anchorsIn = (page) =>
  [...read(page).matchAll(/^#+ (.*)/gm)].map(([, heading]) =>
    heading
      .toLowerCase()
      .replace(/[^\w -]/g, '')
      .replaceAll(' ', '-'),
  );

test('every link in the manual leads to a file, and to a heading in it', () => {
  const broken = PAGES.flatMap((page) =>
    [...read(page).matchAll(/\]\((?!https?:)([^)#]*)(?:#([^)]*))?\)/g)].flatMap(
      ([link, path, anchor]) => {
        const target = path ? join(dirname(page), path) : page;
        const isThere =
          existsSync(projectFile(target)) && (!anchor || anchorsIn(target).includes(anchor));
        return isThere ? [] : `${page}: ${link}`;
      },
    ),
  );
  expect(PAGES).toContain('docs/field-guide.md');
  expect(broken).toEqual([]);
});

test('the README leads to every page of the manual', () => {
  const pages = PAGES.filter((page) => page.startsWith('docs/'));
  expect(pages.filter((page) => !read('README.md').includes(`(${page})`))).toEqual([]);
});

test('every setting is in the reference', () => {
  const keys = Object.keys(SCHEMA).map((setting) => setting.split('.')[1]);
  expect(keys.filter((key) => !read('docs/configuration.md').includes(`| \`${key}\``))).toEqual([]);
});
