import { gzipSync } from "node:zlib"
import { describe, expect, it } from "@effect/vitest"
import { JsonRpc, type JsonRpcError } from "@effect-web3/jsonrpc"
import { Clock, Effect, Either, Fiber, Logger, LogLevel, Redacted, TestClock } from "effect"
import { echo, echoAll, refusal, serve, until } from "./server.js"

const range = (count: number) => Array.from({ length: count }, (_, at) => at)

const burst = (client: JsonRpc.JsonRpc, count: number) =>
  Effect.forEach(range(count), (at) => Effect.either(client.request("echo", [at])), { concurrency: "unbounded" })

const failures = (outcomes: ReadonlyArray<Either.Either<unknown, JsonRpcError>>) =>
  outcomes.filter(Either.isLeft).map(({ left }) => left)

describe("a burst", () => {
  it.scopedLive.each([
    ["http", false, 128],
    ["http", { size: 2 }, 256],
    ["ws", false, 1024]
  ] as const)("over %s, batch %j, is served in order, with no timeout running in the queue", ([kind, batch, width]) =>
    Effect.gen(function* () {
      let held: Array<() => void> = []
      const server = yield* serve({
        http: (body, response) => void held.push(() => response.end(JSON.stringify(echoAll(body)))),
        ws: (frame, send) => held.push(() => send(echo(frame)))
      })
      const client = yield* JsonRpc.make({ url: server[kind], batch, retry: false, timeout: "1 hour" })
      // The timeout is a plain timer, so count the timers that run in place of waiting for them.
      const timers = () => process.getActiveResourcesInfo().filter((name) => name === "Timeout").length
      const before = timers()
      const fiber = yield* Effect.fork(burst(client, 3 * width))
      for (const round of [1, 2, 3]) {
        yield* until(() => server.bodies.flat().length >= round * width)
        const seen = server.bodies.flat().map(({ params }) => params[0])
        expect(seen.toSorted((a, b) => a - b)).toEqual(range(round * width))
        expect(timers() - before).toBeLessThan(width + 20)
        const answers = held
        held = []
        for (const answer of answers) answer()
      }
      expect(failures(yield* Fiber.join(fiber))).toEqual([])
    })
  )

  it.scopedLive.each([false, { size: 2 }])("that is interrupted sends nothing more, batch %j", (batch) =>
    Effect.gen(function* () {
      const server = yield* serve({ http: (body) => (body.method === "last" ? echo(body) : undefined) })
      const client = yield* JsonRpc.make({ url: server.http, batch })
      const fiber = yield* Effect.fork(burst(client, 2000))
      yield* until(() => server.bodies.length === 128)
      yield* Fiber.interrupt(fiber)
      yield* until(() => server.requests.every(({ socket }) => socket.destroyed))
      yield* client.request("last")
      expect(server.bodies.length).toBe(129)
      expect(server.connections()).toBe(129)
    })
  )

  it.scopedLive("at a node that has stopped answering ends after two timeouts, mostly unsent", () =>
    Effect.gen(function* () {
      const server = yield* serve({ http: () => undefined })
      const client = yield* JsonRpc.make({ url: server.http, retry: false, timeout: 100 })
      const errors = failures(yield* burst(client, 2000))
      expect(errors).toHaveLength(2000)
      expect(errors.at(-1)).toMatchObject({ reason: "Timeout", mayHaveArrived: false })
      expect(server.bodies.length).toBeLessThanOrEqual(3 * 128)
    })
  )

  it.scopedLive("ends with the client's scope", () =>
    Effect.gen(function* () {
      const server = yield* serve({ http: () => undefined })
      const scope = yield* Effect.scope
      const fiber = yield* Effect.gen(function* () {
        const fiber = yield* Effect.forkIn(burst(yield* JsonRpc.make(server.http), 300), scope)
        yield* until(() => server.bodies.length === 128)
        return fiber
      }).pipe(Effect.scoped)
      expect(failures(yield* Fiber.join(fiber))).toMatchObject(Array(300).fill({ reason: "Closed" }))
    })
  )

  it.scoped("stays in the queue while a rate limit is waited out", () =>
    Effect.gen(function* () {
      let isLimited = true
      const server = yield* serve({
        http: (body, response) => (isLimited ? response.writeHead(429, { "retry-after": "30" }).end() : echo(body))
      })
      const client = yield* JsonRpc.make(server.http)
      const fiber = yield* Effect.fork(burst(client, 500))
      const live = Effect.withClock(Clock.make())
      yield* live(until(() => server.bodies.length >= 128))
      yield* TestClock.adjust("29 seconds")
      expect(server.bodies.length).toBe(128)
      isLimited = false
      while (fiber.unsafePoll() === null) yield* TestClock.adjust("1 second")
      expect(failures(yield* Fiber.join(fiber))).toEqual([])
    })
  )

  it.scoped("ends when a rate limit never lifts", () =>
    Effect.gen(function* () {
      const refused = JsonRpc.nodeError({ method: "echo", message: "Too Many Requests" })
      const fiber = yield* Effect.fork(burst(yield* JsonRpc.fromTransport(() => Effect.fail(refused)), 500))
      yield* TestClock.adjust("5 minutes")
      expect(failures(yield* Fiber.join(fiber))).toMatchObject(Array(500).fill({ kind: "RateLimited" }))
    })
  )
})

describe("a clock that steps back an hour", () => {
  const stepping = Effect.map(Effect.clock, (clock) => {
    let offset = 7_200_000
    const millis = () => clock.unsafeCurrentTimeMillis() + offset
    const stepped: Clock.Clock = Object.assign(Object.create(clock), {
      unsafeCurrentTimeMillis: millis,
      unsafeCurrentTimeNanos: () => BigInt(Math.round(millis())) * 1_000_000n,
      currentTimeMillis: Effect.sync(millis),
      sleep: clock.sleep.bind(clock)
    })
    const stepBack = Effect.sync(() => {
      offset -= 3_600_000
    })
    return { use: Effect.withClock(stepped), stepBack }
  })

  it.scoped.each(["requestsPerSecond", "Too Many Requests", "request timed out"])("holds up no call: %s", (cause) =>
    Effect.gen(function* () {
      const { stepBack, use } = yield* stepping
      let attempts = 0
      const transport = () =>
        ++attempts === 1 && cause !== "requestsPerSecond"
          ? Effect.fail(JsonRpc.nodeError({ method: "echo", message: cause }))
          : Effect.void
      const client = yield* use(JsonRpc.fromTransport(transport, { requestsPerSecond: 2 }))
      const fiber = yield* Effect.fork(burst(client, 4))
      yield* TestClock.adjust(10)
      yield* stepBack
      yield* TestClock.adjust("3 seconds")
      expect(fiber.unsafePoll()).not.toBeNull()
      expect((yield* fiber).map(Either.isRight)).toEqual(Array(4).fill(true))
    })
  )

  it.scoped("lengthens no endpoint's rest", () =>
    Effect.gen(function* () {
      const { stepBack, use } = yield* stepping
      const [first, second] = [yield* serve({ http: (_, response) => response.writeHead(503).end() }), yield* serve()]
      const client = yield* use(JsonRpc.make({ url: [first.http, second.http] }))
      yield* client.request("echo")
      yield* stepBack
      yield* client.request("echo")
      yield* TestClock.adjust("1 second")
      yield* client.request("echo")
      expect(first.bodies).toHaveLength(2)
    }).pipe(Logger.withMinimumLogLevel(LogLevel.Error))
  )

  it.scopedLive("is not what a Retry-After date is reckoned from", () =>
    Effect.gen(function* () {
      const headers = { date: "Mon, 01 Jan 2024 00:00:00 GMT", "retry-after": "Mon, 01 Jan 2024 00:00:07 GMT" }
      const server = yield* serve({ http: (_, response) => response.writeHead(429, headers).end() })
      const client = yield* JsonRpc.make({ url: server.http, retry: false })
      expect(yield* Effect.flip(client.request("echo"))).toMatchObject({ retryAfterMillis: 7000 })
    })
  )
})

describe("a large answer", () => {
  it.scopedLive.each(["http", "ws"] as const)("over %s is refused for its method, or for its many values", (kind) =>
    Effect.gen(function* () {
      const text = ({ id, method }: any) =>
        `{"id":${id},"result":${method === "dense" ? `[${"{},".repeat(2_500_000)}0]` : `"${"x".repeat(2000)}"`}}`
      const server = yield* serve({
        http: (body, response) => response.setHeader("content-encoding", "gzip").end(gzipSync(text(body))),
        ws: (frame, _, socket) => socket.send(text(frame))
      })
      const responseLimit = (method: string) => (method === "small" ? 1000 : undefined)
      const client = yield* JsonRpc.make({ url: server[kind], responseLimit })
      expect(yield* Effect.flip(client.request("small"))).toMatchObject({ reason: "TooLarge" })
      expect(yield* Effect.flip(client.request("dense"))).toMatchObject({ reason: "TooLarge" })
      expect(yield* client.request("other")).toHaveLength(2000)
    })
  )

  it.scopedLive("that is an error is cut, though not its hex, and not inside a secret", () =>
    Effect.gen(function* () {
      const [long, hex] = ["no ".repeat(1_000_000), `0x${"ab".repeat(10_000)}`]
      const server = yield* serve({
        http: (call) => refusal(call, `${long.slice(0, 4089)}${call.params} ${long}`, { long, hex })
      })
      const client = yield* JsonRpc.make(server.http)
      const error: any = yield* Effect.flip(client.request("m", [Redacted.make("hunter2-hunter2")]))
      expect(error.message).toBe(`${long.slice(0, 4089)}…`)
      expect([error.data.long.length < 5000, error.data.hex]).toEqual([true, hex])
    })
  )
})
