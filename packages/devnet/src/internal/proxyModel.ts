import type { Effect, Scope } from "effect"
import type * as upstream from "./upstream.js"

/** What happens in place of a result: `error`, `http`, `cut`, or the node's own refusal. */
export type Fault = upstream.Fault

/** How a message reached the proxy. For a WebSocket, `path` and `headers` are those of its handshake. */
export interface Origin {
  readonly transport: "http" | "ws"
  readonly path: string
  readonly headers: Readonly<Record<string, string | ReadonlyArray<string> | undefined>>
}

/** One call, alone or from a batch. */
export interface Call extends Origin {
  readonly method: string
  /** As sent, so an object if the client names its parameters. */
  readonly params: ReadonlyArray<unknown>
  /** Hands the call to older interceptors and then to the node, with other params if given. `A` is not checked. */
  readonly forward: <A = unknown>(params?: unknown) => Effect.Effect<A, Fault>
}

/** A JSON-RPC response, as on the wire. */
export interface Response {
  readonly jsonrpc: "2.0"
  readonly id: unknown
  readonly result?: unknown
  readonly error?: unknown
}

/** One HTTP body or WebSocket message from a client. */
export interface Message extends Origin {
  readonly batch: boolean
  readonly calls: ReadonlyArray<{ readonly id?: unknown; readonly method: string; readonly params?: unknown }>
  /** Handles every call as usual, and gives the responses in order. */
  readonly forward: Effect.Effect<ReadonlyArray<Response>, Fault>
}

/** A fault that is in place until its scope closes. */
export interface Handle {
  /** Ends it early. */
  readonly remove: Effect.Effect<void>
}

/** How long a fault lasts within its scope. */
export interface Limit {
  /** It applies to this many, and then no more. Default: no limit. */
  readonly times?: number | undefined
}

/** A JSON-RPC proxy that passes everything on until it is told otherwise. */
export interface FaultProxy {
  readonly url: string
  readonly wsUrl: string
  /**
   * Decides the calls of these methods (`"*"` for all): the handler's success is the result. The newest interceptor
   * goes first. A handler goes on when its client has left, as a node would.
   */
  readonly intercept: <E, R>(
    methods: string | ReadonlyArray<string>,
    handler: (call: Call) => Effect.Effect<unknown, E, R>,
    limit?: Limit
  ) => Effect.Effect<Handle, never, R | Scope.Scope>
  /** Decides whole messages: reorder or omit responses, or fail with `error` (one object for a batch), `http` or `cut`. */
  readonly tamper: <E, R>(
    handler: (message: Message) => Effect.Effect<ReadonlyArray<Response>, E, R>,
    limit?: Limit
  ) => Effect.Effect<Handle, never, R | Scope.Scope>
  /** Replaces each notification from the node with those returned: none, a changed one, or several. */
  readonly tamperPushes: (
    handler: (notification: unknown) => ReadonlyArray<unknown>,
    limit?: Limit
  ) => Effect.Effect<Handle, never, Scope.Scope>
  /** Cuts every connection and refuses new ones. Afterwards the proxy is back on the same port. */
  readonly refuse: Effect.Effect<Handle, never, Scope.Scope>
  /** Cuts every open connection, with no closing handshake. */
  readonly cutAll: Effect.Effect<void>
  /** The WebSockets that are open now carry nothing more, either way, and answer pings only if told to. New ones work. */
  readonly silence: (options?: { readonly answerPings?: boolean | undefined }) => Effect.Effect<void>
  /** The number of open WebSockets. */
  readonly sockets: Effect.Effect<number>
  /** The calls seen of one method, or of all. */
  readonly count: (method?: string) => Effect.Effect<number>
  /** The calls seen, by method. Past 1,000 names, further ones are counted together as `"(other)"`. */
  readonly counts: Effect.Effect<Readonly<Record<string, number>>>
  readonly resetCounts: Effect.Effect<void>
}
