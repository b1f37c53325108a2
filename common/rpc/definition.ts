import type { MethodDefinition } from '@grpc/grpc-js';
import { type Codec, encode } from './encode.js';

export interface Method {
  readonly name: string;
  readonly requestType: Codec<unknown>;
  readonly requestStream: boolean;
  readonly responseType: Codec<unknown>;
  readonly responseStream: boolean;
}

/** A service as ts-proto generates it. */
export interface Service {
  readonly fullName: string;
  readonly methods: Record<string, Method>;
}

export type RequestOf<M extends Method> = ReturnType<M['requestType']['decode']>;
export type ResponseOf<M extends Method> = ReturnType<M['responseType']['decode']>;

export const MAX_MESSAGE_BYTES = 64 * 1024 * 1024;

export function wireMethod(service: Service, method: Method): MethodDefinition<unknown, unknown> {
  return {
    path: `/${service.fullName}/${method.name}`,
    requestStream: method.requestStream,
    responseStream: method.responseStream,
    requestSerialize: (message) => encode(method.requestType, message),
    requestDeserialize: (bytes) => method.requestType.decode(bytes),
    responseSerialize: (message) => encode(method.responseType, message),
    responseDeserialize: (bytes) => method.responseType.decode(bytes),
  };
}
