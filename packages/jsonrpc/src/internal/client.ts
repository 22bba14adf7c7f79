import { Effect, Exit, FiberSet, type Scope, Stream } from "effect"
import * as Direct from "../Direct.js"
import { notSent } from "./call.js"
import type { Endpoint } from "./endpoint.js"
import { Failover, type Job } from "./failover.js"
import type { Dialect, JsonRpc, Params, Policy, Subscription } from "./model.js"
import { hasSecrets, revealParams, secretsOfParams, strikeFromError } from "./secrets.js"
import { notifications } from "./subscription.js"

export const makeClient = (
  endpoints: ReadonlyArray<Endpoint>,
  options: Policy & Dialect
): Effect.Effect<JsonRpc, never, Scope.Scope> =>
  Effect.gen(function* () {
    const run = yield* FiberSet.makeRuntime<never>()
    const failover = new Failover(endpoints, options, yield* Effect.clock, (effect) =>
      run(Effect.interruptible(effect))
    )
    yield* Effect.addFinalizer(() =>
      Effect.sync(() => {
        failover.isClosed = true
      })
    )
    return clientOf(failover, options)
  })

const clientOf = (failover: Failover, options: Policy & Dialect): JsonRpc => {
  const { routes } = failover
  const sockets = routes.filter((route) => route.endpoint.subscribe)

  const jobOf = (method: string, params: Params): Job<unknown, never> => ({
    method,
    isWrite: options.isWrite?.(method) ?? false,
    routes,
    attempt: (endpoint) => endpoint.request(method, params)
  })

  const plain = (method: string, params: Params) => failover.perform(jobOf(method, params))

  const direct: Direct.Direct = {
    isOpen: (params) => {
      const route = failover.choose(routes)
      return route.endpoint.start !== undefined && route.isClear && !hasSecrets(params)
    },
    start: (method, params, resume) => {
      const route = failover.choose(routes)
      // Time has passed since `isOpen`, if only a little.
      if (!route.isClear || route.endpoint.start === undefined) return void resume(plain(method, params))
      const call = route.endpoint.start(method, params, (exit) =>
        resume(
          Exit.isSuccess(exit)
            ? exit
            : Effect.catchAll(exit, (error) => failover.recover(jobOf(method, params), route, error))
        )
      )
      failover.watchProgress()
      return call
    }
  }

  const untraced = (method: string, params: Params = []) =>
    hasSecrets(params)
      ? Effect.mapError(plain(method, revealParams(params)), (error) => strikeFromError(error, secretsOfParams(params)))
      : plain(method, params)

  const traced = (method: string, params?: Params) =>
    Effect.withSpan(untraced(method, params), method, {
      kind: "client",
      attributes: { "rpc.system": "jsonrpc", "rpc.method": method },
      captureStackTrace: false
    })

  const subscribe = (subscription: Subscription) => {
    const { method, params = [], resubscribe } = subscription
    if (sockets.length === 0) {
      return Stream.fail(notSent("Unsupported", method, "subscriptions need a WebSocket URL or an IPC path"))
    }
    return notifications(subscription, (sink) =>
      failover.perform({
        method,
        isWrite: resubscribe === false,
        routes: sockets,
        attempt: (endpoint) => endpoint.subscribe!(subscription, sink)
      })
    ).pipe(Stream.mapError((error) => strikeFromError(error, secretsOfParams(params))))
  }

  return {
    request: options.trace ? traced : Direct.attach(untraced, direct),
    subscribe,
    canSubscribe: sockets.length > 0
  }
}
