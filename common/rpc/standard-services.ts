// Health and reflection parse .proto files as they load, which would double a daemon's start-up
// time. So their paths are registered now, and their libraries load on the first call.
import type { EventEmitter } from 'node:events';
import { readdirSync } from 'node:fs';
import { createRequire } from 'node:module';
import { join } from 'node:path';
import type { MethodDefinition, Server, ServiceDefinition } from '@grpc/grpc-js';
import type * as ProtoLoader from '@grpc/proto-loader';
import type * as Reflection from '@grpc/reflection';
import type * as Health from 'grpc-health-check';
import { packageRoot } from '../package.js';

type RawHandler = (call: EventEmitter, reply?: unknown) => void;
type LoadedMethod = MethodDefinition<unknown, unknown> & { handler: RawHandler };

const require = createRequire(import.meta.url);
const HEALTH_POLL_MS = 500;

/** Returns the paths that it serves. */
export function addHealth(
  server: Server,
  serviceNames: string[],
  isReady: () => boolean,
): string[] {
  const methods = lazily((target) => {
    const health = new (require('grpc-health-check') as typeof Health).HealthImplementation();
    let published: boolean | undefined;
    const publish = (): void => {
      if (published === isReady()) return;
      published = isReady();
      for (const name of ['', ...serviceNames])
        health.setStatus(name, published ? 'SERVING' : 'NOT_SERVING');
    };
    publish();
    setInterval(publish, HEALTH_POLL_MS).unref();
    health.addToServer(target);
  });
  return [
    register(server, '/grpc.health.v1.Health/Check', 'unary', methods),
    register(server, '/grpc.health.v1.Health/Watch', 'serverStream', methods),
  ];
}

/** Returns the paths that it serves. */
export function addReflection(server: Server, serviceNames: string[]): string[] {
  const methods = lazily((target) => {
    const root = join(packageRoot, 'proto');
    const files = readdirSync(join(root, 'hearth', 'v1')).map((file) => `hearth/v1/${file}`);
    const definitions = (require('@grpc/proto-loader') as typeof ProtoLoader).loadSync(
      [...files, (require('grpc-health-check') as typeof Health).protoPath],
      {
        includeDirs: [root],
      },
    );
    const { ReflectionService } = require('@grpc/reflection') as typeof Reflection;
    new ReflectionService(definitions, {
      services: [...serviceNames, 'grpc.health.v1.Health'],
    }).addToServer(target);
  });
  return ['v1', 'v1alpha'].map((version) => {
    const path = `/grpc.reflection.${version}.ServerReflection/ServerReflectionInfo`;
    return register(server, path, 'bidi', methods);
  });
}

/** Runs `load` against a stand-in server when a method is first needed, and keeps what it adds. */
function lazily(load: (target: Server) => void): (path: string) => LoadedMethod {
  const loaded = new Map<string, LoadedMethod>();
  const addService = (service: ServiceDefinition, handlers: Record<string, RawHandler>): void => {
    for (const [name, method] of Object.entries(service)) {
      loaded.set(method.path, {
        ...method,
        handler: (handlers[name] ?? handlers[method.originalName!])!,
      });
    }
  };
  return (path) => {
    if (loaded.size === 0) load({ addService } as unknown as Server);
    return loaded.get(path)!;
  };
}

function register(
  server: Server,
  path: string,
  type: string,
  methods: (path: string) => LoadedMethod,
): string {
  const handler: RawHandler = (call, reply) => methods(path).handler(call, reply);
  server.register(
    path,
    handler,
    (response) => methods(path).responseSerialize(response),
    (bytes) => methods(path).requestDeserialize(bytes),
    type,
  );
  return path;
}
