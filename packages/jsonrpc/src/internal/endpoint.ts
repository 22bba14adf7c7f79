import type { HttpClient } from "@effect/platform/HttpClient"
import { Context, Duration, Effect, Either, Exit, Option, type Scope } from "effect"
import { InvalidResponse, type JsonRpcError } from "../Errors.js"
import { Call, notSent, type Resume } from "./call.js"
import { type Capacity, unlimited, WireCapacity } from "./capacity.js"
import { ipcDial, webSocketDial } from "./dial.js"
import { HttpWire } from "./http.js"
import { Link } from "./link.js"
import type { Options, Params, Subscription, Transport, Url } from "./model.js"
import { platformPoster } from "./post.js"
import { revealParams } from "./secrets.js"
import { socketWire } from "./socket.js"
import { parseTarget } from "./target.js"
import { undiciPoster } from "./undiciPoster.js"
import type { Sink, Wire } from "./wire.js"

/** One server. Each use is a single attempt. */
export interface Endpoint {
  readonly label: string
  readonly request: Transport
  /** `request` without an Effect. It gives no Call if it has failed at once. */
  readonly start?: (method: string, params: Params, resume: Resume) => Call | undefined
  readonly capacity: Capacity
  readonly subscribe?: (subscription: Subscription, sink: Sink) => Effect.Effect<void, JsonRpcError, Scope.Scope>
}

export const endpointOfTransport = (request: Transport): Endpoint => ({
  label: "the transport",
  request,
  capacity: unlimited
})

// By key, so that platform is loaded only by those who use it.
const ContextHttpClient = Context.GenericTag<HttpClient>("@effect/platform/HttpClient")

const timerMillis = (duration: Duration.DurationInput): number => Math.min(Duration.toMillis(duration), 2 ** 31 - 1)

const openWire = async (link: Link, options: Options): Promise<Wire> => {
  switch (link.target.kind) {
    case "ipc":
      return socketWire(link, ipcDial(link))
    case "ws":
      return socketWire(link, await webSocketDial(link, timerMillis(options.pingInterval ?? "15 seconds")))
    case "http": {
      const client = Context.getOption(link.runtime.context, ContextHttpClient)
      const poster = Option.isSome(client)
        ? await platformPoster(link, client.value)
        : (undiciPoster(link) ?? (await import("./nodePoster.js")).nodePoster(link))
      return new HttpWire(link, poster, options.batch)
    }
  }
}

const problemWith = (options: Options): string | undefined => {
  const { batch, maxResponseBytes, pingInterval, requestsPerSecond, timeout } = options
  const millis = (input: Duration.DurationInput | undefined) =>
    input === undefined ? input : Option.match(Duration.decodeUnknown(input), { onNone: () => 0, onSome: timerMillis })
  const amounts = {
    timeout: millis(timeout),
    pingInterval: millis(pingInterval),
    "batch.size": typeof batch === "object" ? batch.size : undefined,
    maxResponseBytes,
    requestsPerSecond
  }
  const [name] = Object.entries(amounts).find(([, amount]) => amount !== undefined && !(amount > 0)) ?? []
  return name && `the option ${name} must be more than zero`
}

const unusable = (problem: string): Endpoint => ({
  label: "an invalid endpoint",
  capacity: unlimited,
  request: (method) => Effect.fail(notSent("InvalidOptions", method, problem))
})

/** `prepare` sees the Call before it is sent. */
type Start = (method: string, params: Params, resume: Resume, prepare?: (call: Call) => void) => Call | undefined

const interruptibly = (start: Start, method: string, params: Params, prepare?: (call: Call) => void) =>
  Effect.async<unknown, JsonRpcError>((resume) => {
    const call = start(method, params, resume, prepare)
    return call && Effect.sync(() => call.interrupt())
  })

const subscriber =
  (start: Start, listen: NonNullable<Wire["listen"]>): NonNullable<Endpoint["subscribe"]> =>
  (subscription, sink) =>
    Effect.gen(function* () {
      const { idOf, method, notification, params = [], unsubscribe, unsubscribeParams } = subscription
      let isWanted = true
      let stop = () => {}
      const accept = (call: Call, result: unknown) => {
        const id = idOf ? Either.getOrUndefined(Either.try(() => idOf(result))) : result
        if (typeof id !== "string" && typeof id !== "number") {
          return call.fail(new InvalidResponse({ method, detail: "it holds no subscription id" }))
        }
        const forget = listen(String(id), { ...sink, call, notification })
        stop = () => void (forget() && start(unsubscribe, unsubscribeParams?.(id) ?? [id], () => {}))
        if (!isWanted) stop()
      }
      yield* Effect.addFinalizer(() =>
        Effect.sync(() => {
          isWanted = false
          stop()
        })
      )
      yield* interruptibly(start, method, revealParams(params), (call) => {
        call.isWrite ||= subscription.resubscribe === false
        call.onResult = (result) => accept(call, result)
      })
    })

export const openEndpoint = (url: Url, options: Options): Effect.Effect<Endpoint, never, Scope.Scope> =>
  Effect.gen(function* () {
    const parsed = parseTarget(url, process.env)
    const badUrl = Either.getLeft(parsed)
    if (Option.isSome(badUrl)) return unusable(badUrl.value)
    const target = Either.getOrThrow(parsed)
    const problem = problemWith(options)
    if (problem) return unusable(problem)

    const link = new Link(target, options, yield* Effect.interruptible(Effect.runtime<never>()))
    let isClosed = false
    let lastId = 0
    const wire = yield* Effect.acquireRelease(
      Effect.promise(() => openWire(link, options)),
      (wire) =>
        Effect.promise(() => {
          isClosed = true
          return wire.close()
        })
    )

    const { label } = target
    const capacity = new WireCapacity(wire.isFull)
    const limits = { label, capacity, timeoutMillis: timerMillis(options.timeout ?? "30 seconds") }

    const start: Start = (method, params, resume, prepare) => {
      if (isClosed) return void resume(Exit.fail(notSent("Closed", method, "the client's scope is closed")))
      const id = options.stringIds ? String(++lastId) : ++lastId
      let text: string
      try {
        text = JSON.stringify({ jsonrpc: "2.0", id, method, params })
      } catch {
        return void resume(Exit.fail(notSent("InvalidRequest", method, "the params are not JSON. Is one a bigint?")))
      }
      const maxBytes = Math.min(options.responseLimit?.(method, params) ?? Infinity, link.maxBytes)
      const call = new Call(id, method, text, options.isWrite?.(method) ?? false, maxBytes, resume, limits)
      prepare?.(call)
      wire.send(call)
      return call
    }

    const request: Transport = (method, params) => interruptibly(start, method, params)

    const { listen } = wire
    if (!listen) return { label, request, start, capacity }

    return { label, request, start, capacity, subscribe: subscriber(start, listen) }
  })
