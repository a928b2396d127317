import js from '@eslint/js';
import { defineConfig } from 'eslint/config';
import ts from 'typescript-eslint';
import { rules } from './scripts/lint-imports.js';

const forbidImports = (regex, message) => ({
  'no-restricted-imports': ['error', { patterns: [{ regex, message }] }],
});
const PURE = 'An engine is pure: time and randomness are passed in, and it does no I/O.';

export default defineConfig(
  { ignores: ['dist'] },
  js.configs.recommended,
  ts.configs.recommended,
  {
    plugins: { imports: { rules } },
    rules: { 'imports/direction': 'error', 'imports/no-circle': 'error' },
  },
  {
    files: ['{protocols,daemon,scripts}/**/*.ts'],
    extends: [ts.configs.strictTypeChecked],
    languageOptions: { parserOptions: { projectService: true } },
    rules: {
      '@typescript-eslint/explicit-function-return-type': ['error', { allowExpressions: true }],
      '@typescript-eslint/no-confusing-void-expression': ['error', { ignoreArrowShorthand: true }],
      '@typescript-eslint/restrict-template-expressions': ['error', { allowNumber: true }],
      '@typescript-eslint/switch-exhaustiveness-check': [
        'error',
        { considerDefaultExhaustiveForUnions: true },
      ],
    },
  },
  {
    files: ['protocols/**/*.ts'],
    rules: {
      ...forbidImports('^(?!\\.|flatqueue$)', PURE),
      'no-restricted-properties': ['error', { object: 'Math', property: 'random', message: PURE }],
      'no-restricted-globals': [
        'error',
        ...[
          ...['Date', 'performance', 'setTimeout', 'setInterval', 'setImmediate'],
          ...['process', 'console', 'Buffer', 'crypto', 'fetch', 'require', 'globalThis'],
        ].map((name) => ({ name, message: PURE })),
      ],
    },
  },
  {
    files: ['daemon/**/*.ts'],
    ignores: ['daemon/linux/**'],
    rules: forbidImports(
      '^(koffi|netlink|node:dgram|node:child_process)',
      'Only daemon/linux touches the kernel.',
    ),
  },
);
