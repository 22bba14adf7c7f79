import { type Clock, Effect, Either, Option, Schedule } from "effect"
import { type JsonRpcError, TransportError } from "../Errors.js"
import { notSent } from "./call.js"
import type { Endpoint } from "./endpoint.js"
import type { Dialect, Policy } from "./model.js"
import { longestRateLimit } from "./pace.js"
import { best, blamesEndpoint, lagDetector, Route } from "./routes.js"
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

export interface Job<A, R> {
  readonly method: string
  readonly isWrite: boolean
  readonly routes: ReadonlyArray<Route>
  readonly attempt: (endpoint: Endpoint) => Effect.Effect<A, JsonRpcError, R>
}

/** Chooses the endpoint for each attempt at a job, and decides whether there is another. */
export class Failover {
  readonly routes: ReadonlyArray<Route>
  isClosed = false
  private isDetecting = false
  private readonly time: SteadyTime
  private readonly detectLag: Effect.Effect<unknown> | undefined

  constructor(
    endpoints: ReadonlyArray<Endpoint>,
    private readonly options: Policy & Dialect,
    clock: Clock.Clock,
    private readonly fork: (effect: Effect.Effect<unknown>) => void
  ) {
    this.time = new SteadyTime(clock)
    this.routes = endpoints.map((endpoint) => new Route(endpoint, this.time, options, fork))
    this.detectLag = options.progress && endpoints.length > 1 ? lagDetector(this.routes, options.progress) : undefined
  }

  watchProgress(): void {
    if (!this.detectLag || this.isDetecting) return
    this.isDetecting = true
    this.fork(
      Effect.map(this.detectLag, () => {
        this.isDetecting = false
      })
    )
  }

  choose(among: ReadonlyArray<Route>): Route {
    return among.length === 1 ? among[0]! : best(among, this.time.now())
  }

  perform<A, R>(job: Job<A, R>): Effect.Effect<A, JsonRpcError, R> {
    return Effect.suspend(() => {
      const route = this.choose(job.routes)
      // Not before one is admitted: the first to be checked says which chain is meant.
      if (route.isAdmitted) this.watchProgress()
      return Effect.catchAll(route.isClear ? job.attempt(route.endpoint) : this.attemptOn(route, job, false), (error) =>
        this.recover(job, route, error)
      )
    })
  }

  /** After a first failure: the other endpoints at once, then all of them again after each pause of the schedule. */
  recover<A, R>(job: Job<A, R>, firstRoute: Route, firstError: JsonRpcError): Effect.Effect<A, JsonRpcError, R> {
    return Effect.gen(this, function* () {
      const retry: Schedule.Schedule<unknown, JsonRpcError> = this.options.retry || defaultRetry
      const schedule = yield* Schedule.driver(retry)
      const giveUpAt = this.time.now() + longestRateLimit
      const failed = new Map<Route, JsonRpcError>()
      let [route, error] = [firstRoute, firstError]
      while (true) {
        if (route.onFailure(error) && this.routes.length > 1) {
          yield* Effect.logWarning(`Leaving ${route.endpoint.label} for now: ${error.message}`)
        }
        if (!blamesEndpoint(error) || (job.isWrite && !hadNoEffect(error))) return yield* Effect.fail(error)
        failed.set(route, error)
        if (failed.size === job.routes.length) {
          const passing = [...failed].filter(([, error]) => error.isTransient)
          const errors = passing.map(([, error]) => error)
          const last = errors.at(-1) ?? error
          if (errors.length === 0 || this.options.retry === false) return yield* Effect.fail(last)
          const mayGoOn = errors.some(isRateLimit)
            ? this.time.now() < giveUpAt
            : yield* Effect.isSuccess(Effect.withClock(schedule.next(last), this.time.clock))
          if (!mayGoOn) return yield* Effect.fail(last)
          for (const [route] of passing) failed.delete(route)
        }
        route = this.choose(job.routes.filter((route) => !failed.has(route)))
        const outcome = yield* Effect.either(this.attemptOn(route, job, true))
        const failure = Either.getLeft(outcome)
        if (Option.isNone(failure)) return Either.getOrThrow(outcome)
        error = failure.value
      }
    })
  }

  private attemptOn<A, R>(route: Route, job: Job<A, R>, isRetry: boolean): Effect.Effect<A, JsonRpcError, R> {
    if (this.isClosed) return Effect.fail(notSent("Closed", job.method, "the client's scope is closed"))
    if (!route.isAdmitted) {
      const admitted = Effect.mapError(route.admitted, (error) => beforeSending(job.method, error))
      return Effect.flatMap(admitted, () => this.attemptOn(route, job, isRetry))
    }
    // The endpoint may have been away while the call waited.
    return route.inTurn(job.method, isRetry, () =>
      route.isAdmitted ? job.attempt(route.endpoint) : this.attemptOn(route, job, isRetry)
    )
  }
}
