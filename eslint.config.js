import js from '@eslint/js';
import { defineConfig } from 'eslint/config';
import tseslint from 'typescript-eslint';
import { noImportCycles } from './scripts/no-import-cycles.js';

const testFiles = ['**/*.test.ts', '**/testing/**', 'tests/**'];

/** Which top-level folders each one may import. */
const allowedImports = {
  common: [],
  spark: ['common'],
  master: ['common', 'spark'],
  worker: ['common', 'spark'],
  'shuffle-service': ['common', 'spark'],
  sdk: ['common', 'spark'],
};

function layerPattern(folder) {
  const forbidden = ['cli', 'tests', 'bench', ...Object.keys(allowedImports)].filter(
    (other) => other !== folder && !allowedImports[folder].includes(other),
  );
  return {
    regex: `^(\\.\\./)+(${forbidden.join('|')})/`,
    message: 'Imports point one way: cli, then daemons and sdk, then spark, common and proto.',
  };
}

const ioPatterns = [
  { regex: '^[^.]', message: 'A core imports no package and no Node module.' },
  {
    regex: '/(common/(rpc|http|net|security|log|daemon)|spark|store|gateways|ui)[/.]',
    allowTypeImports: true,
    message: 'A core does no I/O: return an effect.',
  },
];

/** The floors of the master's core, lowest first, with what lies above each. */
const coreFloors = {
  state: ['rules', 'handlers'],
  rules: ['handlers'],
  handlers: [],
};

function floorPattern(above) {
  return {
    regex: `/(${[...above, 'master-core', 'views'].join('|')})[/.]`,
    message: "In the master's core, imports point down: handlers, then rules, then state.",
  };
}

export default defineConfig(
  { ignores: ['dist', 'proto/gen'] },
  js.configs.recommended,
  {
    plugins: { hearth: { rules: { 'no-import-cycles': noImportCycles } } },
    rules: { 'hearth/no-import-cycles': 'error' },
  },
  {
    files: ['**/*.{ts,tsx}'],
    extends: [tseslint.configs.recommendedTypeChecked],
    languageOptions: { parserOptions: { projectService: true } },
    rules: {
      '@typescript-eslint/explicit-function-return-type': ['error', { allowExpressions: true }],
      '@typescript-eslint/no-unused-vars': [
        'error',
        { argsIgnorePattern: '^_', ignoreRestSiblings: true },
      ],
      eqeqeq: 'error',
    },
  },
  {
    files: [...testFiles, '*.config.ts'].map((files) => [files, '**/*.ts']),
    extends: [tseslint.configs.disableTypeChecked],
    languageOptions: { parserOptions: { projectService: false } },
    rules: {
      '@typescript-eslint/explicit-function-return-type': 'off',
      '@typescript-eslint/no-explicit-any': 'off',
    },
  },
  Object.keys(allowedImports).flatMap((folder) => [
    {
      files: [`${folder}/**/*.{ts,tsx}`],
      ignores: testFiles,
      rules: { 'no-restricted-imports': ['error', { patterns: [layerPattern(folder)] }] },
    },
    {
      files: [`${folder}/**/core/**/*.ts`],
      ignores: testFiles,
      rules: {
        'no-restricted-imports': ['error', { patterns: [layerPattern(folder), ...ioPatterns] }],
        'no-restricted-globals': [
          'error',
          'process',
          'setTimeout',
          'setInterval',
          'setImmediate',
          'performance',
        ],
        'no-restricted-properties': [
          'error',
          { object: 'Date', property: 'now' },
          { object: 'Math', property: 'random' },
        ],
      },
    },
  ]),
  Object.entries(coreFloors).map(([floor, above]) => ({
    files: [`master/core/${floor}/**/*.ts`],
    ignores: testFiles,
    rules: {
      'no-restricted-imports': [
        'error',
        { patterns: [layerPattern('master'), ...ioPatterns, floorPattern(above)] },
      ],
    },
  })),
  {
    files: ['cli/**/*.ts'],
    ignores: testFiles,
    rules: {
      'no-restricted-imports': [
        'error',
        {
          patterns: [
            {
              regex: '/master/ui/',
              message: 'What the pages and the command line share belongs in common/web.',
            },
          ],
        },
      ],
    },
  },
);
