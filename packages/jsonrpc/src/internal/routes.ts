import { BigInt, Deferred, Effect, FiberId, Option } from "effect"
import { type JsonRpcError, NodeError } from "../Errors.js"
import { Backlog } from "./backlog.js"
import type { Endpoint } from "./endpoint.js"
import type { Dialect, Policy, Transport } from "./model.js"
import { Pace } from "./pace.js"
import type { SteadyTime } from "./time.js"

const firstRest = 1000
const longestRest = 60_000

/** Whether this failure is the endpoint's own, so that another may do better. */
export const blamesEndpoint = (error: JsonRpcError): boolean =>
  error._tag === "TransportError"
    ? error.reason !== "InvalidRequest" && error.reason !== "TooLarge" && error.reason !== "Closed"
    : error.isTransient || (error._tag === "NodeError" && ["QuotaExceeded", "Unauthorized"].includes(error.kind))

/** An endpoint, and what has been learnt about it. */
export class Route {
  readonly backlog: Backlog
  isAdmitted: boolean
  isLagging = false
  isOnWrongChain = false
  restsUntil = 0
  private readonly pace: Pace
  private failures = 0
  private admission: Deferred.Deferred<void, JsonRpcError> | undefined

  constructor(
    readonly endpoint: Endpoint,
    private readonly time: SteadyTime,
    private readonly options: Policy & Dialect,
    private readonly fork: (effect: Effect.Effect<unknown>) => void
  ) {
    this.pace = new Pace(time, options.requestsPerSecond)
    this.backlog = new Backlog(endpoint.capacity, this.pace, time.clock, fork)
    this.isAdmitted = options.admit === undefined
  }

  /** Whether a call may leave at once: it is admitted, has room, and its last attempt did not fail. */
  get isClear(): boolean {
    return this.isAdmitted && this.backlog.isClear && this.failures === 0
  }

  /** Waits for a turn, then makes the attempt. */
  inTurn<A, R>(
    method: string,
    isUrgent: boolean,
    attempt: () => Effect.Effect<A, JsonRpcError, R>
  ): Effect.Effect<A, JsonRpcError, R> {
    return Effect.map(Effect.flatMap(this.backlog.turn(method, isUrgent), attempt), this.onServed)
  }

  private readonly onServed = <A>(result: A): A => {
    this.failures = 0
    this.pace.onServed()
    return result
  }

  /** A request about the endpoint itself, which does not wait behind a burst. */
  readonly probe: Transport = (method, params) => this.inTurn(method, true, () => this.endpoint.request(method, params))

  /** One check for all who wait, in a fiber that none of them can interrupt. */
  readonly admitted: Effect.Effect<void, JsonRpcError> = Effect.suspend(() => {
    if (this.isAdmitted) return Effect.void
    if (this.admission) return Deferred.await(this.admission)
    const admission = Deferred.unsafeMake<void, JsonRpcError>(FiberId.none)
    this.admission = admission
    this.fork(
      this.options.admit!(this.probe).pipe(
        Effect.onExit((exit) => {
          this.isAdmitted = exit._tag === "Success"
          this.isOnWrongChain &&= !this.isAdmitted
          this.admission = undefined
          return Deferred.done(admission, exit)
        }),
        Effect.ignore
      )
    )
    return Deferred.await(admission)
  })

  /** Returns whether this failure begins a rest. */
  onFailure(error: JsonRpcError): boolean {
    if (error._tag === "NodeError" && error.kind === "RateLimited") {
      const isLasting = this.pace.onRefused(error.retryAfterMillis)
      if (isLasting) this.backlog.failAll((method) => new NodeError({ ...error, message: error.message, method }))
      return false
    }
    const now = this.time.now()
    if (!blamesEndpoint(error) || now < this.restsUntil) return false
    this.restsUntil = now + Math.min(firstRest * 2 ** this.failures++, longestRest)
    if (error._tag === "TransportError") {
      this.isOnWrongChain ||= error.reason === "WrongChain"
      // What comes back at this address may be another node.
      if (error.reason !== "Status") this.isAdmitted = this.options.admit === undefined
    }
    return true
  }

  /** Zero when nothing speaks against it. */
  handicap(now: number): number {
    if (this.isOnWrongChain) return 4
    if (now < this.restsUntil) return 3
    if (this.isLagging) return 2
    return now < this.pace.pausedUntil ? 1 : 0
  }
}

/** The first of those with the least against them. */
export const best = (routes: ReadonlyArray<Route>, now: number): Route =>
  routes.reduce((a, b) => (b.handicap(now) < a.handicap(now) ? b : a))

/**
 * Each run compares the endpoints' heights. One lags when it has not reached what another had at the run before,
 * which needs no knowledge of a chain's speed.
 */
export const lagDetector = (
  routes: ReadonlyArray<Route>,
  { height, interval }: NonNullable<Dialect["progress"]>
): Effect.Effect<void> => {
  let earlier = 0n
  const measure = (route: Route) =>
    Effect.andThen(route.admitted, height(route.probe)).pipe(
      Effect.tapError((error) => Effect.sync(() => route.onFailure(error))),
      Effect.timeout(interval),
      Effect.option
    )

  return Effect.gen(function* () {
    const heights = yield* Effect.forEach(routes, measure, { concurrency: "unbounded" })
    const highest = heights.flatMap(Option.toArray).reduce((a, b) => BigInt.max(a, b), 0n)
    const due = BigInt.min(highest, earlier)
    earlier = highest
    for (const [index, route] of routes.entries()) {
      const wasLagging = route.isLagging
      route.isLagging = Option.getOrElse(heights[index]!, () => -1n) < due && highest > 0n
      if (route.isLagging && !wasLagging) yield* Effect.logWarning(`${route.endpoint.label} lags, and is passed over`)
    }
    yield* Effect.sleep(interval)
  })
}
