import { createServer } from "node:net"
import { join } from "node:path"
import { describe, expect, it } from "@effect/vitest"
import { JsonRpc } from "@effect-web3/jsonrpc"
import { Effect, FastCheck, Fiber, Stream } from "effect"
import { tempDirectory } from "~test/databases"
import { splitJson } from "../src/internal/framing.js"
import { echo, type Handlers, retry, serve, until } from "./server.js"

const connect = (handlers: Handlers, options: Partial<JsonRpc.Options> = {}) =>
  Effect.gen(function* () {
    const server = yield* serve(handlers)
    return { ...server, client: yield* JsonRpc.make({ url: server.ws, retry, ...options }) }
  })

const push = (subscription: unknown, result: unknown, method = "news") => ({ method, params: { subscription, result } })
const news = { method: "subscribe", unsubscribe: "unsubscribe" }
const collect = <E>(stream: Stream.Stream<unknown, E>, count: number) =>
  Effect.map(Stream.runCollect(Stream.take(stream, count)), (values) => [...values])

describe("over a WebSocket", () => {
  it.scopedLive("matches answers by id among frames that mean nothing, and closes with its scope", () =>
    Effect.gen(function* () {
      const held: Array<unknown> = []
      const server = yield* serve({
        ws: (frame, send, socket) => {
          if (held.unshift(echo(frame)) < 3) return
          socket.send("not JSON")
          for (const answer of [null, { id: 99, result: 0 }, push(1, 0), ...held]) send(answer)
        }
      })
      const results = Effect.flatMap(JsonRpc.make(server.ws), (client) =>
        Effect.forEach([1, 2, 3], (at) => client.request("echo", [at]), { concurrency: 3 })
      )
      expect(yield* Effect.scoped(results)).toEqual([[1], [2], [3]])
      yield* until(() => server.sockets.size === 0)
    })
  )

  it.scopedLive("repeats a read after a cut, and never a write", () =>
    Effect.gen(function* () {
      let cuts = 1
      const { bodies, client } = yield* connect(
        {
          ws: (frame, send, socket) => (frame.method === "write" || cuts-- > 0 ? socket.terminate() : send(echo(frame)))
        },
        { isWrite: (method) => method === "write" }
      )
      expect(yield* client.request("read", [1])).toEqual([1])
      expect(yield* Effect.flip(client.request("write"))).toMatchObject({
        reason: "Disconnected",
        mayHaveArrived: true
      })
      expect(bodies.map((body) => body.method)).toEqual(["read", "read", "write"])
    })
  )

  it.scopedLive("reconnects after a timeout, with fresh headers", () =>
    Effect.gen(function* () {
      let connections = 0
      const headers = Effect.sync(() => ({ token: String(++connections) }))
      const { client, requests } = yield* connect(
        { ws: (frame, send) => connections > 1 && send(echo(frame)) },
        { timeout: 500, headers }
      )
      expect(yield* client.request("echo", [1])).toEqual([1])
      expect(requests.at(-1)!.headers.token).toBe(String(connections))
      expect(connections).toBeGreaterThan(1)
    })
  )

  it.scopedLive("gives up a connection that answers no ping", () =>
    Effect.gen(function* () {
      const { client } = yield* connect({ autoPong: false, ws: () => {} }, { pingInterval: 20, retry: false })
      expect((yield* Effect.flip(client.request("m"))).message).toContain("no answer to a ping")
    })
  )

  it.scopedLive("reads a refused handshake, a message over the limit and an error without an id", () =>
    Effect.gen(function* () {
      const { client, requests, ws } = yield* connect(
        {
          ws: (frame, send) =>
            send(frame.method === "bad" ? { id: null, error: { message: "parse error" } } : echo(frame))
        },
        { maxResponseBytes: 100 }
      )
      const locked = yield* JsonRpc.make(`${ws}/locked`)
      expect(yield* Effect.flip(locked.request("m"))).toMatchObject({ kind: "Unauthorized", message: "bad key" })
      expect(requests.length).toBe(1)
      expect(yield* Effect.flip(client.request("m", ["x".repeat(100)]))).toMatchObject({ reason: "TooLarge" })
      expect(yield* Effect.flip(client.request("bad"))).toMatchObject({ message: "parse error" })
    })
  )
})

describe("a subscription", () => {
  it.scopedLive("gets its own notifications, also early ones, is renewed after a cut, and ends with its stream", () =>
    Effect.gen(function* () {
      let id = 6
      let accepted = 0
      const { bodies, client } = yield* connect({
        ws: (frame, send, socket) => {
          if (frame.method !== "subscribe") return send(echo(frame))
          id++
          for (const each of [
            push(id, "early"),
            { id: frame.id, result: id },
            push(0, "other"),
            push(id, "other", "odd"),
            push(id, id)
          ])
            send(each)
          if (id === 7) socket.close()
        }
      })
      const stream = client.subscribe({
        ...news,
        notification: "news",
        onSubscribed: Effect.sync(() => void accepted++)
      })
      expect(yield* collect(stream, 4)).toEqual(["early", 7, "early", 8])
      yield* until(() => bodies.length === 3)
      expect(bodies[2]).toMatchObject({ method: "unsubscribe", params: [8] })
      expect(accepted).toBeGreaterThanOrEqual(1)
    })
  )

  it.scopedLive("that must not be renewed fails after what it got", () =>
    Effect.gen(function* () {
      const { bodies, client } = yield* connect({
        ws: (frame, send, socket) => [send({ id: frame.id, result: "s" }), send(push("s", 1)), socket.close()]
      })
      expect(yield* collect(Stream.either(client.subscribe({ ...news, resubscribe: false })), 9)).toMatchObject([
        { right: 1 },
        { left: { reason: "Disconnected" } }
      ])
      expect(bodies.length).toBe(1)
    })
  )

  it.scopedLive("may be pushed as answers under its id", () =>
    Effect.gen(function* () {
      const { bodies, client } = yield* connect({
        ws: (frame, send) => [send({ id: frame.id, result: { sub: "AB" } }), send({ id: "AB", result: 1, error: null })]
      })
      const stream = client.subscribe({
        ...news,
        idOf: (result: any) => result.sub,
        unsubscribeParams: (sub) => ({ sub })
      })
      expect(yield* collect(stream, 1)).toEqual([1])
      yield* until(() => bodies.length === 2)
      expect(bodies[1].params).toEqual({ sub: "AB" })
    })
  )

  it.scopedLive("that is granted after its interruption is ended", () =>
    Effect.gen(function* () {
      let grant: (() => void) | undefined
      const { bodies, client } = yield* connect({
        ws: (frame, send) => {
          grant ??= () => send({ id: frame.id, result: "late" })
        }
      })
      const fiber = yield* Effect.fork(Stream.runDrain(client.subscribe(news)))
      yield* until(() => grant !== undefined)
      yield* Fiber.interrupt(fiber)
      grant!()
      yield* until(() => bodies.length === 2)
      expect(bodies[1]).toMatchObject({ method: "unsubscribe", params: ["late"] })
    })
  )

  it.scopedLive("fails when its consumer falls too far behind", () =>
    Effect.gen(function* () {
      const { bodies, client } = yield* connect({
        ws: (frame, send) => [
          send({ id: frame.id, result: 1 }),
          ...Array.from({ length: 50 }, (_, at) => send(push(1, at)))
        ]
      })
      const slow = Stream.runForEach(client.subscribe({ ...news, bufferSize: 5 }), () =>
        until(() => bodies.length === 2)
      )
      expect(yield* Effect.flip(slow)).toMatchObject({
        reason: "TooLarge",
        message: expect.stringContaining("bufferSize")
      })
    })
  )
})

describe("over IPC", () => {
  it.scopedLive("reads answers that no newline ends, and says when there is no socket", () =>
    Effect.gen(function* () {
      const path = join(yield* tempDirectory, "node.ipc")
      const client = yield* JsonRpc.make({ url: path, retry: false })
      const error = yield* Effect.flip(client.request("m"))
      expect(error).toMatchObject({ reason: "Unreachable", mayHaveArrived: false })
      expect(error.message).not.toContain(path)

      const server = createServer((socket) =>
        socket.on("error", () => {}).on("data", (line) => socket.write(JSON.stringify(echo(JSON.parse(String(line))))))
      )
      yield* Effect.async<void>((resume) => void server.listen(path, () => resume(Effect.void)))
      yield* Effect.addFinalizer(() => Effect.sync(() => server.close()))
      expect(yield* client.request("echo", ['}"\\'])).toEqual(['}"\\'])
    })
  )

  it("finds the same messages however the bytes are cut", () => {
    const messages = FastCheck.array(
      FastCheck.array(FastCheck.unicodeJsonValue()).map((value) => JSON.stringify(value))
    )
    FastCheck.assert(
      FastCheck.property(
        messages,
        FastCheck.constantFrom("", "\n", "\r\n"),
        FastCheck.integer({ min: 1, max: 40 }),
        (texts, gap, step) => {
          const found: Array<string> = []
          const feed = splitJson(Infinity, (text) => found.push(text))
          const bytes = Buffer.from(texts.join(gap))
          for (let at = 0; at < bytes.length; at += step) feed(bytes.subarray(at, at + step))
          expect(found).toEqual(texts)
        }
      ),
      { seed: 1 }
    )
    const feed = splitJson(10, () => {})
    expect([feed(Buffer.from("[1,2,3,4,5")), feed(Buffer.from(","))]).toEqual([true, false])
  })
})
