import { on, once } from "node:events"
import { expect, layer } from "@effect/vitest"
import { Devnet, FaultProxy } from "@effect-web3/devnet"
import { Deferred, Effect, Fiber } from "effect"
import { WebSocket } from "ws"

const call = (method: string, id = 1, params: Array<unknown> = []) => ({ jsonrpc: "2.0", id, method, params })
const start = Effect.flatMap(Devnet.Devnet, (devnet) => FaultProxy.make(devnet.url))
const post = (url: string, body: unknown) =>
  Effect.tryPromise({
    try: () => fetch(url, { method: "POST", body: JSON.stringify(body), headers: { connection: "close" } }),
    catch: (error: any) => error.cause.code as string
  })
const ask = (url: string, body: unknown) =>
  Effect.flatMap(post(url, body), (response) => Effect.promise((): Promise<any> => response.json()))
const open = (url: string) =>
  Effect.promise(async () => {
    const socket = new WebSocket(url)
    const messages = on(socket, "message")
    const closed = once(socket, "close")
    await once(socket, "open")
    const next = Effect.promise(async () => JSON.parse(String((await messages.next()).value[0])))
    const send = (body: unknown) => Effect.sync(() => socket.send(JSON.stringify(body)))
    return { socket, next, send, closed: Effect.promise(() => closed) }
  })

layer(Devnet.layer(), { excludeTestServices: true })("FaultProxy", (it) => {
  it.scoped("decides each item of a batch, over HTTP and WebSocket, and counts them", () =>
    Effect.gen(function* () {
      const proxy = yield* start
      yield* proxy.intercept("eth_chainId", (call) => Effect.map(call.forward<string>(), (id) => `${id}0`))
      yield* proxy.intercept("web3_sha3", (call) => call.forward(["0x"]))
      yield* proxy.intercept(["eth_gasPrice"], () => FaultProxy.error({ message: "no" }))
      yield* proxy.intercept("mine_own", ({ params }) => Effect.succeed([params, 16n]))
      const batch = ["eth_chainId", "web3_sha3", "eth_gasPrice", "mine_own", "eth_getCode"].map((m, i) =>
        call(m, i, i === 3 ? [7] : [])
      )
      const expected = [
        { id: 0, result: "0x7a690" },
        { id: 1, result: "0xc5d2460186f7233c927e7db2dcc703c0e500b653ca82273b7bfad8045d85a470" },
        { id: 2, error: { code: -32000, message: "no" } },
        { id: 3, result: [[7], "0x10"] },
        { id: 4, error: { code: -32602 } }
      ]
      expect(yield* ask(proxy.url, batch)).toMatchObject(expected)
      const client = yield* open(proxy.wsUrl)
      expect(yield* Effect.zipRight(client.send(batch), client.next)).toMatchObject(expected)
      expect([yield* proxy.count(), yield* proxy.count("web3_sha3"), yield* proxy.sockets]).toEqual([10, 2, 1])
      yield* proxy.resetCounts
      expect(yield* proxy.counts).toEqual({})
    })
  )

  it.scoped("stacks interceptors, and ends them by count, by handle and by scope", () =>
    Effect.gen(function* () {
      const proxy = yield* start
      const result = Effect.map(ask(proxy.url, call("net_version")), ({ result }) => result)
      const append = (text: string) => (call: FaultProxy.Call) => Effect.map(call.forward(), (value) => value + text)
      const first = yield* proxy.intercept("*", append("a"))
      yield* proxy.intercept("*", append("b"), { times: 1 })
      expect(yield* Effect.scoped(Effect.zipRight(proxy.intercept("*", append("c")), result))).toBe("31337abc")
      expect(yield* result).toBe("31337a")
      yield* first.remove
      expect(yield* result).toBe("31337")
      yield* proxy.intercept("*", () => Effect.die("oops"))
      expect((yield* ask(proxy.url, call("net_version"))).error.message).toContain("handler failed: oops")
    })
  )

  it.scoped("loses an answer that the node acted on, holds one back, and gives an HTTP status", () =>
    Effect.gen(function* () {
      const proxy = yield* start
      const height = Effect.map((yield* Devnet.Devnet).request("eth_blockNumber"), Number)
      const before = yield* height
      yield* proxy.intercept("evm_mine", FaultProxy.loseAnswer)
      expect(yield* Effect.flip(post(proxy.url, call("evm_mine")))).toBe("UND_ERR_SOCKET")
      const client = yield* open(proxy.wsUrl)
      yield* Effect.zipRight(client.send(call("evm_mine")), client.closed)
      expect(yield* height).toBe(before + 2)

      const gate = yield* Deferred.make<void>()
      yield* proxy.intercept("eth_chainId", (call) => Effect.zipRight(gate, call.forward()))
      const held = yield* Effect.fork(ask(proxy.url, call("eth_chainId")))
      yield* proxy.intercept("net_version", () => FaultProxy.http({ status: 429, headers: { "retry-after": "3" } }))
      const limited = yield* post(proxy.url, call("net_version"))
      expect([limited.status, limited.headers.get("retry-after"), held.unsafePoll()]).toEqual([429, "3", null])
      yield* Deferred.succeed(gate, undefined)
      expect((yield* Fiber.join(held)).result).toBe("0x7a69")
    })
  )

  it.scoped("tampers with whole batches", () =>
    Effect.gen(function* () {
      const proxy = yield* start
      const batch = [1, 2, 3].map((id) => call("eth_chainId", id))
      yield* proxy.tamper((message) => Effect.map(message.forward, (all) => all.slice(1).reverse()))
      expect(yield* ask(proxy.url, batch)).toMatchObject([{ id: 3 }, { id: 2 }])
      yield* proxy.tamper(() => FaultProxy.error({ message: "too large" }))
      expect(yield* ask(proxy.url, batch)).toMatchObject({ id: null, error: { message: "too large" } })
      yield* proxy.tamper(() => FaultProxy.http({ body: "busy" }))
      const response = yield* post(proxy.url, batch)
      expect(yield* Effect.promise(() => response.text())).toBe("busy")
    })
  )

  it.scoped("refuses connections, and comes back on the same port", () =>
    Effect.gen(function* () {
      const proxy = yield* start
      const client = yield* open(proxy.wsUrl)
      const outage = yield* proxy.refuse
      yield* client.closed
      expect(yield* Effect.flip(post(proxy.url, call("eth_chainId")))).toBe("ECONNREFUSED")
      yield* outage.remove
      expect((yield* ask(proxy.url, call("eth_chainId"))).result).toBe("0x7a69")
    })
  )

  it.scoped("carries, changes and silences subscriptions", () =>
    Effect.gen(function* () {
      const devnet = yield* Devnet.Devnet
      const proxy = yield* start
      const subscribe = Effect.tap(open(proxy.wsUrl), (client) =>
        Effect.zipRight(client.send(call("eth_subscribe", 1, ["newHeads"])), client.next)
      )
      const quiet = yield* subscribe
      yield* proxy.tamperPushes((notification) => [notification, "again"], { times: 1 })
      yield* devnet.mine()
      expect([(yield* quiet.next).method, yield* quiet.next]).toEqual(["eth_subscription", "again"])

      const heard: Array<string> = []
      quiet.socket.on("message", () => heard.push("message")).on("pong", () => heard.push("pong"))
      yield* proxy.silence({ answerPings: true })
      const fresh = yield* subscribe
      yield* Effect.all([quiet.send(call("eth_chainId")), devnet.mine(), fresh.next])
      quiet.socket.ping()
      yield* Effect.promise(() => once(quiet.socket, "pong"))
      yield* proxy.silence()
      quiet.socket.ping()
      yield* ask(proxy.url, call("net_version"))
      yield* Effect.all([proxy.cutAll, quiet.closed, fresh.closed])
      expect(heard).toEqual(["pong"])
      expect(yield* proxy.count("eth_chainId")).toBe(0)
    })
  )

  it.scoped("counts at most 1,000 names", () =>
    Effect.gen(function* () {
      const proxy = yield* start
      yield* proxy.tamper(() => Effect.succeed([]))
      yield* ask(
        proxy.url,
        Array.from({ length: 1200 }, (_, i) => call(`m${i}`, i))
      )
      expect(Object.keys(yield* proxy.counts)).toHaveLength(1001)
      expect([yield* proxy.count("(other)"), yield* proxy.count()]).toEqual([200, 1200])
    })
  )
})
