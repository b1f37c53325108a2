// Bundles the command, the SDK and every `*.entry.ts` (a process or thread of its own) into dist/.
import { copyFile, readFile, rm, writeFile } from 'node:fs/promises';
import { basename } from 'node:path';
import { build } from 'esbuild';
import { glob } from 'tinyglobby';

// Every daemon, driver or executor loads these. As some hundred files, they took most of its start-up.
const INLINED = [
  '@bufbuild/protobuf',
  '@grpc/grpc-js',
  'acorn',
  'commander',
  'eslint-scope',
  'pino',
];

const { dependencies } = JSON.parse(await readFile('package.json', 'utf8'));
const entryFiles = await glob('{cli,common,master,sdk,shuffle-service,worker}/**/*.entry.ts');

// Node answers SIGUSR1 by opening its debugger to every user of the host, unless the signal has a
// listener. Each entry gets one before its code loads, as cli/hearth.ts does.
const withoutDebugger = {
  name: 'without-debugger',
  setup(bundler) {
    bundler.onResolve({ filter: /^entry:/ }, ({ path }) => ({ path, namespace: 'entry' }));
    bundler.onLoad({ filter: /./, namespace: 'entry' }, ({ path }) => ({
      contents: `process.on('SIGUSR1', () => {}); await import('./${path.replace('entry:', '')}');`,
      resolveDir: '.',
    }));
  },
};

for (const stale of await glob('dist/*.*')) await rm(stale);

await build({
  entryPoints: [
    { in: 'cli/hearth.ts', out: 'hearth' },
    { in: 'sdk/index.ts', out: 'sdk' },
    ...entryFiles.map((file) => ({ in: `entry:${file}`, out: basename(file, '.entry.ts') })),
  ],
  plugins: [withoutDebugger],
  outdir: 'dist',
  bundle: true,
  splitting: true,
  external: Object.keys(dependencies).filter((name) => !INLINED.includes(name)),
  // The inlined CommonJS code needs a `require` for Node's own modules.
  banner: {
    js: "const require = process.getBuiltinModule('module').createRequire(import.meta.url);",
  },
  minifyWhitespace: true,
  lineLimit: 200,
  platform: 'node',
  target: 'node20',
  format: 'esm',
  sourcemap: true,
  sourcesContent: false,
  logLevel: 'warning',
});

await copyFile('worker/children/keeper.sh', 'dist/keeper.sh');
for (const file of await glob('worker/launch/java/*.java'))
  await copyFile(file, `dist/${basename(file)}`);

// Janino compiles a single file, with its imports at the top.
const spareFiles = (await glob('worker/spares/java/*.java')).sort();
const spareTexts = await Promise.all(spareFiles.map((file) => readFile(file, 'utf8')));
const spareLines = spareTexts.join('').split('\n');
const isHeading = (line) => /^(package|import) /.test(line);
const spareHeading = new Set(spareLines.filter(isHeading));
await writeFile(
  'dist/Spare.java',
  [...spareHeading, ...spareLines.filter((line) => !isHeading(line))].join('\n'),
);

// What browsers get.
await build({
  entryPoints: { page: 'common/web/styles/page.css', ui: 'master/ui/browser/main.tsx' },
  outdir: 'dist',
  bundle: true,
  minify: true,
  format: 'esm',
  logLevel: 'warning',
});
