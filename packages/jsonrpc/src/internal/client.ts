import { Effect, Either, Exit, FiberSet, Schedule, type Scope, Stream } from "effect"
import * as Direct from "../Direct.js"
import { type JsonRpcError, TransportError } from "../Errors.js"
import { notSent } from "./call.js"
import type { Endpoint } from "./endpoint.js"
import type { Dialect, JsonRpc, Params, Policy, Subscription } from "./model.js"
import { longestRateLimit } from "./pace.js"
import { best, blamesEndpoint, lagDetector, Route } from "./routes.js"
import { hasSecrets, revealParams, secretsOfParams, strikeFromError } from "./secrets.js"
import { notifications } from "./subscription.js"
import { SteadyTime } from "./time.js"

const defaultRetry = Schedule.exponential("100 millis").pipe(
  Schedule.jittered,
  Schedule.intersect(Schedule.recurs(5)),
  Schedule.upTo("45 seconds")
)

const isRateLimit = (error: JsonRpcError): boolean => error._tag === "NodeError" && error.kind === "RateLimited"

const hadNoEffect = (error: JsonRpcError): boolean =>
  error._tag === "TransportError"
    ? !error.mayHaveArrived
    : error._tag === "NodeError" && ["RateLimited", "QuotaExceeded", "Unauthorized"].includes(error.kind)

/** A failure of the check before a request is one of a request that never left. */
const beforeSending = (method: string, error: JsonRpcError): JsonRpcError => {
  if (error._tag === "TransportError") return new TransportError({ ...error, method, mayHaveArrived: false })
  return hadNoEffect(error) ? error : notSent("Unreachable", method, `the node's check failed: ${error.message}`)
}

interface Job<A, R> {
  readonly method: string
  readonly isWrite: boolean
  readonly routes: ReadonlyArray<Route>
  readonly attempt: (endpoint: Endpoint) => Effect.Effect<A, JsonRpcError, R>
}

export const makeClient = (
  endpoints: ReadonlyArray<Endpoint>,
  options: Policy & Dialect
): Effect.Effect<JsonRpc, never, Scope.Scope> =>
  Effect.gen(function* () {
    const clock = yield* Effect.clock
    const time = new SteadyTime(clock)
    const run = yield* FiberSet.makeRuntime<never>()
    const fork = (effect: Effect.Effect<unknown>) => void run(Effect.interruptible(effect))
    const routes = endpoints.map((endpoint) => new Route(endpoint, time, options, fork))
    const sockets = routes.filter((route) => route.endpoint.subscribe)
    const retry: Schedule.Schedule<unknown, JsonRpcError> = options.retry || defaultRetry
    let isClosed = false
    yield* Effect.addFinalizer(() =>
      Effect.sync(() => {
        isClosed = true
      })
    )

    const detectLag = options.progress && routes.length > 1 ? lagDetector(routes, options.progress) : undefined
    let isDetecting = false
    const watchProgress = () => {
      if (!detectLag || isDetecting) return
      isDetecting = true
      fork(
        Effect.map(detectLag, () => {
          isDetecting = false
        })
      )
    }

    const choose = (among: ReadonlyArray<Route>): Route => (among.length === 1 ? among[0]! : best(among, time.now()))

    const attemptOn = <A, R>(route: Route, job: Job<A, R>, isRetry: boolean): Effect.Effect<A, JsonRpcError, R> => {
      if (isClosed) return Effect.fail(notSent("Closed", job.method, "the client's scope is closed"))
      if (!route.isAdmitted) {
        const admitted = Effect.mapError(route.admitted, (error) => beforeSending(job.method, error))
        return Effect.flatMap(admitted, () => attemptOn(route, job, isRetry))
      }
      // The endpoint may have been away while the call waited.
      return route.inTurn(job.method, isRetry, () =>
        route.isAdmitted ? job.attempt(route.endpoint) : attemptOn(route, job, isRetry)
      )
    }

    /** After a first failure: the other endpoints at once, then all of them again after each pause of the schedule. */
    const recover = <A, R>(job: Job<A, R>, firstRoute: Route, firstError: JsonRpcError) =>
      Effect.gen(function* () {
        const schedule = yield* Schedule.driver(retry)
        const giveUpAt = time.now() + longestRateLimit
        const failed = new Map<Route, JsonRpcError>()
        let [route, error] = [firstRoute, firstError]
        while (true) {
          if (route.onFailure(error) && routes.length > 1) {
            yield* Effect.logWarning(`Leaving ${route.endpoint.label} for now: ${error.message}`)
          }
          if (!blamesEndpoint(error) || (job.isWrite && !hadNoEffect(error))) return yield* Effect.fail(error)
          failed.set(route, error)
          if (failed.size === job.routes.length) {
            const passing = [...failed].filter(([, error]) => error.isTransient)
            const errors = passing.map(([, error]) => error)
            const last = errors.at(-1) ?? error
            if (errors.length === 0 || options.retry === false) return yield* Effect.fail(last)
            const mayGoOn = errors.some(isRateLimit)
              ? time.now() < giveUpAt
              : yield* Effect.isSuccess(Effect.withClock(schedule.next(last), clock))
            if (!mayGoOn) return yield* Effect.fail(last)
            for (const [route] of passing) failed.delete(route)
          }
          route = choose(job.routes.filter((route) => !failed.has(route)))
          const outcome = yield* Effect.either(attemptOn(route, job, true))
          if (Either.isRight(outcome)) return Either.getOrThrow(outcome)
          error = Either.getOrThrow(Either.flip(outcome))
        }
      })

    const perform = <A, R>(job: Job<A, R>): Effect.Effect<A, JsonRpcError, R> =>
      Effect.suspend(() => {
        const route = choose(job.routes)
        // Not before one is admitted: the first to be checked says which chain is meant.
        if (route.isAdmitted) watchProgress()
        return Effect.catchAll(route.isClear ? job.attempt(route.endpoint) : attemptOn(route, job, false), (error) =>
          recover(job, route, error)
        )
      })

    const jobOf = (method: string, params: Params): Job<unknown, never> => ({
      method,
      isWrite: options.isWrite?.(method) ?? false,
      routes,
      attempt: (endpoint) => endpoint.request(method, params)
    })

    const plain = (method: string, params: Params) => perform(jobOf(method, params))

    const direct: Direct.Direct = {
      isOpen: (params) => {
        const route = choose(routes)
        return route.endpoint.start !== undefined && route.isClear && !hasSecrets(params)
      },
      start: (method, params, resume) => {
        const route = choose(routes)
        // Time has passed since `isOpen`, if only a little.
        if (!route.isClear || route.endpoint.start === undefined) return void resume(plain(method, params))
        const call = route.endpoint.start(method, params, (exit) =>
          resume(
            Exit.isSuccess(exit) ? exit : Effect.catchAll(exit, (error) => recover(jobOf(method, params), route, error))
          )
        )
        watchProgress()
        return call
      }
    }

    const untraced = (method: string, params: Params = []) =>
      hasSecrets(params)
        ? Effect.mapError(plain(method, revealParams(params)), (error) =>
            strikeFromError(error, secretsOfParams(params))
          )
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
        perform({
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
  })
