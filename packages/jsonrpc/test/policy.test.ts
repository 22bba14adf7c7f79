import { describe, expect, it } from "@effect/vitest"
import { JsonRpc, type JsonRpcError, TransportError } from "@effect-web3/jsonrpc"
import { Clock, Effect, Either, Logger, LogLevel, TestClock } from "effect"
import { echo, refusal, serve } from "./server.js"

const lost = (mayHaveArrived: boolean) =>
  new TransportError({ reason: "Disconnected", method: "m", detail: "", mayHaveArrived })
const refused = (message: string, data?: unknown) => JsonRpc.nodeError({ method: "m", message, data })
const isWrite = (method: string) => method === "write"

/** Runs calls at once on a transport that fails as told, and gives the time of each attempt. */
const attempts = (
  fail: (attempt: number, now: number) => JsonRpcError | false,
  methods: ReadonlyArray<string>,
  options: JsonRpc.Policy = {}
) =>
  Effect.gen(function* () {
    const times: Array<number> = []
    const transport = () =>
      Effect.flatMap(
        Clock.currentTimeMillis,
        (now): Effect.Effect<void, JsonRpcError> => fail(times.push(now), now) || Effect.void
      )
    const client = yield* JsonRpc.fromTransport(transport, { ...options, isWrite })
    const fiber = yield* Effect.fork(
      Effect.forEach(methods, (method) => Effect.either(client.request(method)), { concurrency: "unbounded" })
    )
    yield* TestClock.adjust("10 minutes")
    return { times, succeeded: (yield* fiber).filter(Either.isRight).length }
  })

describe("retries", () => {
  it.scoped("back off with jitter, and end", () =>
    Effect.gen(function* () {
      const { succeeded, times } = yield* attempts(() => lost(true), ["read"])
      const ratios = times.slice(1).map((time, at) => (time - times[at]!) / (100 * 2 ** at))
      expect([succeeded, ratios.length]).toEqual([0, 5])
      expect(ratios.every((ratio) => ratio > 0.78 && ratio < 1.22)).toBe(true)
      expect(new Set(ratios).size).toBeGreaterThan(1)
    })
  )

  it.scoped.each([
    ["read", lost(true), 2],
    ["read", refused("request timed out"), 2],
    ["read", refused("invalid argument"), 1],
    ["read", refused("daily request count exceeded, request rate limited"), 1],
    ["read", refused("Must be authenticated!"), 1],
    ["write", lost(true), 1],
    ["write", refused("request timed out"), 1],
    ["write", lost(false), 2],
    ["write", refused("Too Many Requests"), 2]
  ] as const)("are made where they can help and do no harm %#", ([method, error, count]) =>
    Effect.map(
      attempts((attempt) => attempt === 1 && error, [method]),
      ({ times }) => expect(times.length).toBe(count)
    )
  )

  it.scoped("can be turned off", () =>
    Effect.map(
      attempts(() => lost(false), ["read"], { retry: false }),
      ({ times }) => expect(times).toEqual([0])
    )
  )
})

describe("a rate limit", () => {
  it.scoped.each([
    [refused("project ID request rate exceeded", { rate: { backoff_seconds: 30 } }), 30_000],
    [refused("Too many requests, retry in 10s"), 10_000],
    [refused("rate limited, try again in 400ms"), 400]
  ] as const)("is waited out by every call %#", ([error, wait]) =>
    Effect.gen(function* () {
      const { succeeded, times } = yield* attempts((attempt) => attempt === 1 && error, ["a", "b", "c"])
      expect([succeeded, times.length, times[1]]).toEqual([3, 4, wait])
    })
  )

  it.scoped("lets a burst through in the end, with few refusals", () =>
    Effect.gen(function* () {
      const served = new Map<number, number>()
      const tenASecond = (_: number, now: number) => {
        const second = Math.floor(now / 1000)
        return served.set(second, (served.get(second) ?? 0) + 1).get(second)! > 10 && refused("Too Many Requests")
      }
      const { succeeded, times } = yield* attempts(tenASecond, Array(100).fill("read"))
      expect(succeeded).toBe(100)
      expect(times.length).toBeLessThan(130)
    })
  )

  it.scoped("that never lifts ends the call", () =>
    Effect.map(
      attempts(() => refused("Too Many Requests"), ["read"]),
      ({ succeeded, times }) => {
        expect(succeeded).toBe(0)
        expect(times.at(-1)).toBeLessThan(130_000)
      }
    )
  )

  it.scoped("of our own spaces the calls", () =>
    Effect.map(
      attempts(() => false, ["a", "b", "c", "d"], { requestsPerSecond: 2 }),
      ({ times }) => {
        expect(times.map((time) => time - times[0]!)).toEqual([0, 500, 1000, 1500])
      }
    )
  )
})

describe("with several URLs", () => {
  const pair = (first: (call: any, response: any) => unknown) =>
    Effect.gen(function* () {
      const [primary, backup] = [yield* serve({ http: first }), yield* serve()]
      const client = yield* JsonRpc.make({ url: [primary.http, backup.http], isWrite, retry: false })
      const request = (method: string) => Logger.withMinimumLogLevel(client.request(method), LogLevel.Error)
      return { primary, request, counts: () => [primary.bodies.length, backup.bodies.length] }
    })

  it.scoped("a failing one is left, and later tried again", () =>
    Effect.gen(function* () {
      let isDown = true
      const { counts, request } = yield* pair((call, response) => (isDown ? response.writeHead(503).end() : echo(call)))
      yield* Effect.replicateEffect(request("read"), 3)
      expect(counts()).toEqual([1, 3])
      isDown = false
      yield* TestClock.adjust("1 second")
      yield* Effect.replicateEffect(request("read"), 2)
      expect(counts()).toEqual([3, 3])
    })
  )

  it.scoped("a write goes to the next only if it cannot have reached the first", () =>
    Effect.gen(function* () {
      const ambiguous = yield* pair((_, response) => response.writeHead(502).end())
      expect(yield* Effect.flip(ambiguous.request("write"))).toMatchObject({ status: 502, mayHaveArrived: true })
      expect(ambiguous.counts()).toEqual([1, 0])

      const spent = yield* pair((call) => refusal(call, "Monthly capacity limit exceeded"))
      yield* spent.request("write")
      expect(spent.counts()).toEqual([1, 1])

      const gone = yield* pair(echo)
      yield* gone.primary.close
      yield* gone.request("write")
      expect(gone.counts()).toEqual([0, 1])
    })
  )

  it.scoped("a refusal of the request itself is not taken elsewhere", () =>
    Effect.gen(function* () {
      const { counts, request } = yield* pair((call) => refusal(call, "invalid argument"))
      yield* Effect.flip(request("read"))
      expect(counts()).toEqual([1, 0])
    })
  )
})
