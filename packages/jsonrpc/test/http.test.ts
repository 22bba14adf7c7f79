import { inspect } from "node:util"
import { brotliCompressSync, gzipSync } from "node:zlib"
import * as FetchHttpClient from "@effect/platform/FetchHttpClient"
import * as HttpClient from "@effect/platform/HttpClient"
import { describe, expect, expectTypeOf, it } from "@effect/vitest"
import { JsonRpc, type JsonRpcError } from "@effect-web3/jsonrpc"
import { Cause, Effect, Either, Fiber, Redacted, Schema, Stream, Tracer } from "effect"
import { echo, echoAll, type Handlers, refusal, retry, serve, until } from "./server.js"

const connect = (http: Handlers["http"], options: Partial<JsonRpc.Options> = {}) =>
  Effect.gen(function* () {
    const server = yield* serve(http && { http })
    return { ...server, client: yield* JsonRpc.make({ url: server.http, retry: false, ...options }) }
  })

const many = (client: JsonRpc.JsonRpc, count: number) =>
  Effect.forEach(
    Array.from({ length: count }, (_, at) => at),
    (at) => Effect.match(client.request("echo", [at]), { onSuccess: (r) => Number(r), onFailure: (e) => e._tag }),
    { concurrency: "unbounded" }
  )

const sizes = (bodies: ReadonlyArray<unknown>) => bodies.map((body) => [body].flat().length)

describe("over HTTP", () => {
  it.scopedLive("keeps its connection, and sends headers and Basic auth", () =>
    Effect.gen(function* () {
      const server = yield* serve()
      const url = Redacted.make(` http://me:p%40ss@${server.host}/v3/key?a=1\n`)
      const client = yield* JsonRpc.make({ url, headers: { "X-Key": Redacted.make("k") } })
      for (let at = 0; at < 20; at++) expect(yield* client.request("echo", { at })).toEqual({ at })
      expect(new Set(server.requests.map((request) => request.socket)).size).toBeLessThanOrEqual(2)
      expect(server.requests[0]).toMatchObject({
        url: "/v3/key?a=1",
        headers: { "x-key": "k", authorization: `Basic ${btoa("me:p@ss")}` }
      })
    })
  )

  it.scopedLive("computes headers for each request, and gives string ids on demand", () =>
    Effect.gen(function* () {
      let count = 0
      const headers = Effect.sync(() => ({ token: `t${++count}` }))
      const { bodies, client, requests } = yield* connect(echo, { headers, stringIds: true })
      yield* Effect.replicateEffect(client.request("echo"), 2)
      expect(requests.map((request) => request.headers.token)).toEqual(["t1", "t2"])
      expect(bodies.map((body) => body.id)).toEqual(["1", "2"])
    })
  )

  it.scopedLive.each([
    ["gzip", gzipSync],
    ["br", brotliCompressSync]
  ] as const)("reads %s, within the size limit", ([encoding, compress]) =>
    Effect.gen(function* () {
      const { client } = yield* connect(
        (call, response) => response.setHeader("content-encoding", encoding).end(compress(JSON.stringify(echo(call)))),
        { maxResponseBytes: 1000 }
      )
      expect(yield* client.request("echo", ["é"])).toEqual(["é"])
      expect(yield* Effect.flip(client.request("echo", ["x".repeat(1000)]))).toMatchObject({ reason: "TooLarge" })
    })
  )

  it.scopedLive.each([
    [200, "<html>", { _tag: "InvalidResponse" }],
    [200, '{"id":99,"result":1}', { _tag: "InvalidResponse" }],
    [200, '{"id":1}', { _tag: "InvalidResponse" }],
    [200, "x".repeat(2000), { reason: "TooLarge", isTransient: false }],
    [200, '{"id":null,"error":"no"}', { _tag: "NodeError", message: "no" }],
    [301, "", { reason: "Status", message: expect.stringContaining("redirects") }],
    [400, '{"id":1,"error":{"code":-32601,"message":"x"}}', { kind: "MethodNotFound", status: 400 }],
    [401, "invalid project id\n", { kind: "Unauthorized", message: "invalid project id" }],
    [402, "", { kind: "QuotaExceeded" }],
    [404, "nothing here", { reason: "Status", isTransient: false }],
    [429, "", { kind: "RateLimited", retryAfterMillis: 7000 }],
    [
      500,
      '{"id":1,"error":{"code":1,"message":"nonce too low"}}',
      { reason: "Status", mayHaveArrived: true, isTransient: true }
    ]
  ] as const)("reads the answer %#", ([status, body, error]) =>
    Effect.gen(function* () {
      const { client } = yield* connect((_, response) => response.writeHead(status, { "retry-after": "7" }).end(body), {
        maxResponseBytes: 1000
      })
      expect(yield* Effect.flip(client.request("m"))).toMatchObject(error)
    })
  )

  it.scopedLive("ends a call by its timeout, its interruption or its scope, and aborts the request", () =>
    Effect.gen(function* () {
      const { client, http, requests } = yield* connect(() => undefined, { timeout: 50 })
      expect(yield* Effect.flip(client.request("m"))).toMatchObject({ reason: "Timeout" })
      const pending = (client: JsonRpc.JsonRpc, method: string) =>
        Effect.tap(Effect.fork(client.request(method, [])), () => {
          const before = requests.length
          return until(() => requests.length > before)
        })
      yield* Fiber.interrupt(yield* pending(yield* JsonRpc.make(http), "interrupted"))
      const [closed, fiber] = yield* Effect.scoped(
        Effect.flatMap(JsonRpc.make(http), (client) => Effect.all([Effect.succeed(client), pending(client, "left")]))
      )
      expect(yield* Effect.flip(fiber)).toMatchObject({ reason: "Closed" })
      expect(yield* Effect.flip(closed.request("m"))).toMatchObject({ reason: "Closed", mayHaveArrived: false })
      yield* until(() => requests.every((request) => request.socket.destroyed))
    })
  )

  it.scopedLive.each([
    [{ url: "localhost:8545" }, /URL is not valid/],
    [{ url: [] }, /URL is not valid/],
    [{ timeout: 0 }, /timeout must be more than zero/],
    [{ batch: { size: -1 } }, /batch.size/],
    [{ headers: { key: "a\r\nb: c" } }, /line break/]
  ] as const)("says what is wrong with its options %#", ([options, message]) =>
    Effect.gen(function* () {
      const { bodies, client } = yield* connect(echo, options)
      expect(yield* Effect.flip(client.request("m"))).toMatchObject({
        reason: "InvalidOptions",
        message: expect.stringMatching(message)
      })
      expect(bodies).toEqual([])
    })
  )

  it.scopedLive("tells a request that never left from one whose answer was cut", () =>
    Effect.gen(function* () {
      const { client, close, host, http } = yield* connect(
        (_, response) => void response.writeHead(200, { "content-length": 99 }).write("{", () => response.destroy())
      )
      const failureAt = (url: string) =>
        Effect.flatMap(JsonRpc.make({ url, retry: false }), (client) => Effect.flip(client.request("m")))
      expect(yield* Effect.flip(client.request("m"))).toMatchObject({ reason: "Disconnected", mayHaveArrived: true })
      expect(yield* failureAt(`https://${host}`)).toMatchObject({ reason: "Unreachable", mayHaveArrived: false })
      yield* close
      expect(yield* failureAt(http)).toMatchObject({ reason: "Unreachable", mayHaveArrived: false })
    })
  )

  it.scopedLive("refuses what it cannot send", () =>
    Effect.gen(function* () {
      const { client } = yield* connect(echo)
      expect(yield* Effect.flip(client.request("m", [1n]))).toMatchObject({ reason: "InvalidRequest" })
      const stream = client.subscribe({ method: "s", unsubscribe: "u" })
      expect(yield* Effect.flip(Stream.runDrain(stream))).toMatchObject({ reason: "Unsupported" })
    })
  )
})

describe("a batch", () => {
  it.scopedLive("is capped, matched by id, and leaves out writes", () =>
    Effect.gen(function* () {
      const { bodies, client } = yield* connect((body) => [echoAll(body)].flat().toReversed(), {
        batch: { size: 4 },
        isWrite: (method) => method === "write"
      })
      const [results] = yield* Effect.all([many(client, 10), client.request("write")], { concurrency: 2 })
      expect(results).toEqual([0, 1, 2, 3, 4, 5, 6, 7, 8, 9])
      expect(sizes(bodies).sort()).toEqual([1, 2, 4, 4])
    })
  )

  it.scopedLive("fails only the calls that are refused or left out", () =>
    Effect.gen(function* () {
      const { client } = yield* connect(([a, b, , d]) => [echo(d), refusal(b, "no"), 7, echo(a)], { batch: true })
      expect(yield* many(client, 4)).toEqual([0, "NodeError", "InvalidResponse", 3])
    })
  )

  const refusals: Record<string, NonNullable<Handlers["http"]>> = {
    "one error object": () => refusal({ id: null }, "too much"),
    "plain text": (_, response) => response.end("too much"),
    "HTTP 413": (_, response) => response.writeHead(413).end(),
    "geth's answer": ([first]) => [refusal(first, "batch too large")],
    "an error for each": (calls) => calls.map((call: unknown) => refusal(call, "Batch limit exceeded")),
    "errors for the rest": ([first, ...rest]) => [
      echo(first),
      ...rest.map((call: unknown) => refusal(call, "response too large"))
    ]
  }
  it.scopedLive.each(Object.keys(refusals))("is halved after %s", (name) =>
    Effect.gen(function* () {
      const { client } = yield* connect(
        (body, ...rest) => (body.length > 2 ? refusals[name]!(body, ...rest) : echoAll(body)),
        { batch: true }
      )
      expect(yield* many(client, 7)).toEqual([0, 1, 2, 3, 4, 5, 6])
    })
  )

  it.scopedLive("keeps to a limit that it has met", () =>
    Effect.gen(function* () {
      const { bodies, client } = yield* connect(
        (body) => (body.length > 2 ? [refusal(body[0], "batch too large")] : echoAll(body)),
        { batch: true }
      )
      yield* many(client, 8)
      bodies.length = 0
      yield* many(client, 8)
      expect(sizes(bodies)).toEqual([2, 2, 2, 2])
    })
  )

  it.scopedLive.each([401, 402, 429, 503])("is not halved after HTTP %i", (status) =>
    Effect.gen(function* () {
      const { bodies, client } = yield* connect((_, response) => response.writeHead(status).end(), { batch: true })
      expect(new Set(yield* many(client, 4))).toEqual(new Set([status === 503 ? "TransportError" : "NodeError"]))
      expect(sizes(bodies)).toEqual([4])
    })
  )
})

describe("secrets", () => {
  const secrets = ["path-secret", "query-secret", "user-secret", "pass-secret", "header-secret", "param-secret"]
  const quoting: Record<string, NonNullable<Handlers["http"]>> = {
    refusal: (call, _, { headers, url }) =>
      refusal(call, `${url} ${call.params}`, { headers, user: atob(headers.authorization!.slice(6)) }),
    page: (call, response, { headers, url }) => response.writeHead(502).end(`${url} ${headers.key} ${call.params}`),
    garbage: (call, response, { url }) => response.end(`${url} ${call.params}`),
    cut: (_, response) => response.destroy()
  }
  const cases = Object.keys(quoting).flatMap((name) => [[name, false] as const, [name, true] as const])

  it.scopedLive.each(cases)("reach no error and no span: %s", ([name, viaPlatform]) =>
    Effect.gen(function* () {
      const server = yield* serve({ http: quoting[name]! })
      const spans: Array<Tracer.Span> = []
      const tracer = yield* Effect.tracer
      const recorder = Tracer.make({ ...tracer, span: (...args) => spans[spans.push(tracer.span(...args)) - 1]! })
      const url = `http://user-secret:pass-secret@${server.host}/v3/path-secret?key=query-secret`
      const make = JsonRpc.make({ url, headers: { key: "header-secret" }, trace: true, retry })
      const [client, error] = yield* Effect.gen(function* () {
        const client = yield* viaPlatform ? Effect.provide(make, FetchHttpClient.layer) : make
        return [client, yield* Effect.flip(client.request("m", [Redacted.make("param-secret")]))] as const
      }).pipe(Effect.withTracer(recorder))

      expect(server.bodies[0].params).toEqual(["param-secret"])
      expect(spans.map((span) => span.name)).toEqual(["m"])
      const shown = inspect([client, error, { ...error }, Cause.pretty(Cause.fail(error)), spans[0]!.attributes], {
        depth: 9
      })
      for (const secret of secrets) expect(shown).not.toContain(secret)
    })
  )
})

it.scopedLive("an HttpClient in the context carries the requests", () =>
  Effect.gen(function* () {
    const own = (yield* HttpClient.HttpClient).pipe(HttpClient.filterStatusOk)
    const { client, requests } = yield* connect(
      (call, response) => (call.method === "locked" ? response.writeHead(401).end() : echo(call)),
      { maxResponseBytes: 100 }
    ).pipe(Effect.provideService(HttpClient.HttpClient, own))
    expect(yield* client.request("echo", [1])).toEqual([1])
    expect(requests[0]!.headers["sec-fetch-mode"]).toBe("cors")
    expect(yield* Effect.flip(client.request("locked"))).toMatchObject({ kind: "Unauthorized" })
    expect(yield* Effect.flip(client.request("echo", ["x".repeat(100)]))).toMatchObject({ reason: "TooLarge" })
  }).pipe(Effect.provide(FetchHttpClient.layer))
)

it.scopedLive("remote declares methods with positional or named params", () =>
  Effect.gen(function* () {
    const { bodies, client } = yield* connect(echo)
    const positional = JsonRpc.remote("p", {
      params: Schema.Tuple(Schema.BigInt, Schema.optionalElement(Schema.Int)),
      result: Schema.Tuple(Schema.NumberFromString)
    })
    const named = JsonRpc.remote("n", {
      params: Schema.Struct({ at: Schema.Int }),
      result: Schema.Struct({ at: Schema.Int })
    })
    expectTypeOf(named({ at: 1 })).toEqualTypeOf<
      Effect.Effect<{ readonly at: number }, JsonRpcError, JsonRpc.JsonRpc>
    >()
    const outcomes = yield* Effect.all([positional(5n), named({ at: 1 }), named({ at: 0.5 }), positional(5n, 1)], {
      mode: "either"
    }).pipe(Effect.provideService(JsonRpc.JsonRpc, client))
    expect(outcomes.map((outcome) => Either.merge<unknown, unknown>(outcome))).toMatchObject([
      [5],
      { at: 1 },
      { reason: "InvalidRequest", message: expect.stringContaining("params.at") },
      { _tag: "InvalidResponse", message: expect.stringContaining("result[1]") }
    ])
    expect(bodies.map((body) => body.params)).toEqual([["5"], { at: 1 }, ["5", 1]])
  })
)
