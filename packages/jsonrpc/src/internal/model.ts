import { Context, type Duration, type Effect, type Redacted, type Schedule, type Stream } from "effect"
import type { JsonRpcError, NodeErrorKind } from "../Errors.js"

/** Positional or named. A `Redacted` member is sent as its value, and struck from errors. */
export type Params = ReadonlyArray<unknown> | { readonly [name: string]: unknown }

/** Makes one request. */
export type Transport = (method: string, params: Params) => Effect.Effect<unknown, JsonRpcError>

/** How to start, recognise and end a subscription. */
export interface Subscription {
  readonly method: string
  readonly params?: Params | undefined
  /** The method that ends it. */
  readonly unsubscribe: string
  /** The method of its notifications. By default any, or an answer that has the subscription's id as its own. */
  readonly notification?: string | undefined
  /** Finds the id in the result of `method`. By default it is the result. */
  readonly idOf?: ((result: unknown) => unknown) | undefined
  /** The params of `unsubscribe`. By default `[id]`. */
  readonly unsubscribeParams?: ((id: string | number) => Params) | undefined
  /** With `false`, `method` is never repeated, and a lost connection fails the stream. */
  readonly resubscribe?: boolean | undefined
  /** Runs each time that the node has accepted it. What happened before then was not delivered. */
  readonly onSubscribed?: Effect.Effect<void> | undefined
  /** How many notifications may wait for the consumer before the stream fails. Default 16,384. */
  readonly bufferSize?: number | undefined
}

/** A JSON-RPC 2.0 client. */
export interface JsonRpc {
  readonly request: (method: string, params?: Params) => Effect.Effect<unknown, JsonRpcError>
  /** Subscribes when the stream starts, and unsubscribes when it ends. Needs a WebSocket or IPC. */
  readonly subscribe: (subscription: Subscription) => Stream.Stream<unknown, JsonRpcError>
  readonly canSubscribe: boolean
}

/** The tag of the client. */
export const JsonRpc: Context.Tag<JsonRpc, JsonRpc> = Context.GenericTag<JsonRpc>("@effect-web3/jsonrpc/JsonRpc")

/** An `http(s)://` or `ws(s)://` URL, or the path of an IPC socket. User info becomes Basic auth. */
export type Url = string | Redacted.Redacted<string>

/** HTTP headers. */
export type Headers = { readonly [name: string]: string | Redacted.Redacted<string> }

/** When requests are made, and made again. */
export interface Policy {
  /** The pauses between attempts after a transient failure. By default five, from 100 ms, doubling, with jitter. */
  readonly retry?: Schedule.Schedule<unknown, JsonRpcError> | false | undefined
  /** The most calls that one endpoint gets in a second. No limit by default. */
  readonly requestsPerSecond?: number | undefined
  /** Gives each request a span. */
  readonly trace?: boolean | undefined
}

/** Where the server is, and how to talk to it. */
export interface Connection {
  /** Several are used in this order of preference. */
  readonly url: Url | ReadonlyArray<Url>
  /** An Effect is run for each HTTP request and each WebSocket connection. */
  readonly headers?: Headers | Effect.Effect<Headers, JsonRpcError> | undefined
  /** For each attempt, from when it leaves the client's own queue. Default 30 seconds. */
  readonly timeout?: Duration.DurationInput | undefined
  /** Joins calls over HTTP: at most `size` (100) that are made within `wait` (one turn of the event loop). */
  readonly batch?:
    | boolean
    | { readonly size?: number | undefined; readonly wait?: Duration.DurationInput | undefined }
    | undefined
  /** For one answer, after decompression. Default 128 MB. */
  readonly maxResponseBytes?: number | undefined
  /** A WebSocket that is silent from one ping to the next is closed. Default 15 seconds. */
  readonly pingInterval?: Duration.DurationInput | undefined
}

/** A server's error, before its meaning is known. */
export interface Refusal {
  readonly method: string
  readonly message: string
  readonly code?: number | undefined
  readonly data?: unknown
  readonly status?: number | undefined
}

/** What a client for one kind of server knows about it. */
export interface Dialect {
  /** Sends ids as strings. */
  readonly stringIds?: boolean | undefined
  /** Methods that are never batched, and never repeated after an attempt that may have been carried out. */
  readonly isWrite?: ((method: string) => boolean) | undefined
  /** The most bytes that an answer to a method can need, where that is less than `maxResponseBytes`. */
  readonly responseLimit?: ((method: string, params: Params) => number | undefined) | undefined
  /** The meaning of an error. Rate limits, quotas, credentials and unknown methods are recognised without it. */
  readonly classify?:
    | ((
        refusal: Refusal
      ) => { readonly kind: NodeErrorKind; readonly revertData?: `0x${string}` | undefined } | undefined)
    | undefined
  /** Checks an endpoint before its first use, and again after it has failed. */
  readonly admit?: ((endpoint: Transport) => Effect.Effect<void, JsonRpcError>) | undefined
  /** With several URLs in use, one is passed over while its `height` is more than `interval` behind another's. */
  readonly progress?:
    | {
        readonly height: (endpoint: Transport) => Effect.Effect<bigint, JsonRpcError>
        readonly interval: Duration.DurationInput
      }
    | undefined
}

/** The options of `make` and `layer`. */
export interface Options extends Connection, Policy, Dialect {}
