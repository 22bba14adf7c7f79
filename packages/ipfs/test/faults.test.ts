import { once } from "node:events"
import { createServer, type RequestListener } from "node:http"
import type { AddressInfo } from "node:net"
import { inspect } from "node:util"
import { expect, it } from "@effect/vitest"
import { Dag, Gateway, Ipfs, type IpfsError, Key } from "@effect-web3/ipfs"
import { ConfigProvider, Effect, FastCheck, Fiber, Layer, Redacted, Schema, Stream } from "effect"

/** Stands in for what is between a client and Kubo, and misbehaves as Kubo cannot be made to. */
const serve = (listener: RequestListener) =>
  Effect.acquireRelease(
    Effect.promise(async () => {
      const server = createServer(listener).listen(0, "127.0.0.1")
      await once(server, "listening")
      return { server, url: `http://127.0.0.1:${(server.address() as AddressInfo).port}` }
    }),
    ({ server }) => Effect.sync(() => server.close().closeAllConnections())
  )

const against = <A, E>(
  listener: RequestListener,
  program: Effect.Effect<A, E, Ipfs.Ipfs | Gateway.Gateway>,
  options?: Partial<Ipfs.Options>
) =>
  Effect.scoped(
    Effect.flatMap(serve(listener), ({ url }) =>
      Effect.provide(program, Layer.merge(Ipfs.layer({ url, ...options }), Gateway.layer({ url, ...options })))
    )
  )

const chunked =
  (body: string, headers = {}): RequestListener =>
  (request, response) =>
    request.resume().on("end", () => {
      response.writeHead(200, headers).write(body)
      response.end()
    })

const refs = Stream.runDrain(Ipfs.refs("x"))
const faults: Array<[string, RequestListener, Effect.Effect<unknown, IpfsError, Ipfs.Ipfs | Gateway.Gateway>, string]> =
  [
    [
      "a short file whose trailer was dropped",
      chunked("abc", { "x-content-length": 9 }),
      Ipfs.catText("x"),
      "Incomplete"
    ],
    ["a short archive", chunked("a".repeat(1024)), Stream.runDrain(Ipfs.get("x")), "Incomplete"],
    [
      "an add without its root",
      chunked('{"Name":"content/a","Hash":"Qm","Size":"1"}\n'),
      Ipfs.add(Ipfs.files({ a: "" })),
      "Incomplete"
    ],
    ["an error line", chunked('{"Ref":"a"}\n{"Message":"lost","Code":0,"Type":"error"}\n'), refs, "Refused"],
    ["half a line", chunked('{"Ref":"a"}\n{"Re'), refs, "InvalidResponse"],
    ["a web page", chunked("<html>"), Ipfs.version, "InvalidResponse"],
    ["an empty answer", chunked(""), Ipfs.version, "InvalidResponse"],
    [
      "a cut connection",
      (request, response) => response.write("abc", () => request.socket.destroy()),
      Ipfs.catText("x"),
      "Incomplete"
    ],
    [
      "a body that ends with the connection",
      (request) => request.socket.end("HTTP/1.0 200 OK\r\n\r\nabc"),
      Gateway.catText("x"),
      "Incomplete"
    ],
    ["no answer", (request) => request.socket.destroy(), Ipfs.version, "Unreachable"],
    ["a rate limit", (_, response) => response.writeHead(429).end(), Ipfs.version, "RateLimited"],
    [
      "a redirect loop",
      (_, response) => response.writeHead(302, { location: "/a" }).end(),
      Gateway.catText("x"),
      "InvalidResponse"
    ],
    [
      "another range",
      (_, response) => response.writeHead(206, { "content-range": "bytes 1-2/9" }).end("ab"),
      Gateway.catBytes("x", { offset: 1 }),
      "Incomplete"
    ],
    ["a path that leaves its CID", chunked(""), Gateway.catText("x/../../api"), "InvalidInput"]
  ]

for (const [name, listener, program, reason] of faults) {
  it.live(`fails on ${name}`, () =>
    Effect.map(Effect.flip(against(listener, program)), (error) => expect(error.reason).toBe(reason))
  )
}

it.live("times out on the node's silence, but not on our own", () =>
  Effect.gen(function* () {
    const silent: Array<RequestListener> = [() => {}, (_, response) => response.write("a")]
    for (const listener of silent) {
      expect((yield* Effect.flip(against(listener, Ipfs.catText("x"), { timeout: 30 }))).reason).toBe("Timeout")
    }
    const stuck = Ipfs.add(Stream.repeatValue(new Uint8Array(65_536)))
    expect((yield* Effect.flip(against(() => {}, stuck, { timeout: 30 }))).reason).toBe("Timeout")
    const slow = Ipfs.add(Stream.fromEffect(Effect.delay(Effect.fail("the source"), 100)))
    expect(yield* Effect.flip(against((request) => request.resume(), slow, { timeout: 30 }))).toBe("the source")
  })
)

it.live("holds back an upload that is not read, and closes it when interrupted", () =>
  Effect.gen(function* () {
    let pulled = 0
    const arrived = yield* Effect.makeLatch()
    const closed = yield* Effect.makeLatch()
    let drain = () => {}
    const source = Stream.repeatEffect(Effect.sync(() => new Uint8Array(65_536).fill(pulled++)))
    const listener: RequestListener = (request) => {
      drain = () => request.resume()
      request.on("close", () => closed.unsafeOpen())
      arrived.unsafeOpen()
    }
    yield* against(
      listener,
      Effect.gen(function* () {
        const upload = yield* Effect.fork(Ipfs.add(source))
        yield* arrived.await
        for (let seen = -1; seen !== pulled && pulled < 2000; yield* Effect.sleep(20)) seen = pulled
        expect(pulled).toBeLessThan(2000)
        yield* Fiber.interrupt(upload)
        drain()
        yield* closed.await
      })
    )
  })
)

it.scopedLive("follows a gateway's redirects within its site only, and cuts a range itself if it must", () =>
  Effect.gen(function* () {
    let visits = 0
    const other = yield* serve((_, response) => response.end(String(++visits)))
    const listener: RequestListener = ({ url }, response) =>
      url === "/moved"
        ? response.end("0123456789")
        : response.writeHead(301, { location: url === "/ipfs/near" ? "/moved" : other.url }).end()
    expect(Buffer.from(yield* against(listener, Gateway.catBytes("near", { offset: 2, length: 3 }))).toString()).toBe(
      "234"
    )
    expect((yield* Effect.flip(against(listener, Gateway.catText("far")))).message).toContain("another site")
    expect(visits).toBe(0)
  })
)

it.live("lists keys on a Kubo from before key/ls", () =>
  against(
    ({ url }, response) =>
      url?.endsWith("key/list") ? response.end('{"Keys":[{"Name":"self","Id":"k"}]}') : response.writeHead(404).end(),
    Effect.map(Key.list, (keys) => expect(keys).toEqual([{ name: "self", id: "k" }]))
  )
)

it.scopedLive("takes a variable that is set to nothing for one that is not set", () =>
  Effect.gen(function* () {
    const { url } = yield* serve(({ headers }, response) => response.end(`{"Version":"${headers.authorization}"}`))
    const variables = ConfigProvider.fromJson({ IPFS_API_URL: url.replace("//", "//a:b@"), IPFS_TOKEN: " " })
    const { version } = yield* Effect.withConfigProvider(Effect.provide(Ipfs.version, Ipfs.layerConfig), variables)
    expect(version).toBe(`Basic ${btoa("a:b")}`)
  })
)

it.live("stores no value that JSON would lose", () =>
  Effect.gen(function* () {
    for (const value of [
      new Map([[1, 2]]),
      new Set([1]),
      new ArrayBuffer(1),
      Redacted.make("a"),
      [undefined],
      () => 1
    ]) {
      const outcome = yield* against(chunked('{"Cid":{"/":"x"}}'), Effect.merge(Dag.put({ value })))
      expect(outcome).toMatchObject({ reason: "InvalidInput" })
    }
    expect(yield* against(chunked('{"Cid":{"/":"x"}}'), Dag.put({ at: new Date(0), unset: undefined }))).toBe("x")
  })
)

it.live("says which failures may pass", () =>
  Effect.gen(function* () {
    const passes = (status: number) =>
      Effect.map(
        Effect.flip(against((_, response) => response.writeHead(status).end(), Ipfs.version)),
        (error) => error.isTransient
      )
    expect(yield* Effect.forEach([401, 404, 500, 429, 502, 504], passes)).toEqual([
      false,
      false,
      false,
      true,
      true,
      true
    ])
  })
)

it.scopedLive("keeps secrets out of errors and of the service", () =>
  Effect.gen(function* () {
    const { server, url } = yield* serve(({ headers, url }, response) =>
      response.writeHead(401).end(`${url} ${headers.authorization} hunter2`)
    )
    const secret = `${url.replace("//", "//user1:hunter2@")}/pathsecret?key=querysecret`
    const ipfs = yield* Ipfs.make(secret)
    const ask = Effect.flip(Effect.provideService(Ipfs.version, Ipfs.Ipfs, ipfs))
    const refused = yield* ask
    server.close().closeAllConnections()
    const errors = [
      refused,
      yield* ask,
      yield* Effect.flip(Ipfs.make("htp://hunter2")),
      yield* Effect.flip(Ipfs.make({ url, auth: { token: "hunter2\nx" } }))
    ]
    expect(errors.map(({ reason }) => reason)).toEqual(["Unauthorized", "Unreachable", "InvalidInput", "InvalidInput"])
    expect(inspect([ipfs, errors], { depth: 10, showHidden: true }) + JSON.stringify(errors)).not.toMatch(
      new RegExp(`hunter2|pathsecret|querysecret|${btoa("user1:hunter2")}`)
    )
  })
)

it.scopedLive("reads the same values however the bytes are split", () =>
  Effect.gen(function* () {
    let pieces: Array<Uint8Array> = []
    const { url } = yield* serve(async (_, response) => {
      for (const piece of pieces) await new Promise((resolve) => response.write(piece, () => setImmediate(resolve)))
      response.end()
    })
    const ipfs = yield* Ipfs.make(url)
    const cases = FastCheck.tuple(
      FastCheck.array(FastCheck.string({ unit: "binary" })),
      FastCheck.integer({ min: 1, max: 9 }),
      FastCheck.constantFrom("\n", "\r\n", "\n\n")
    )
    for (const [values, size, separator] of FastCheck.sample(cases, { seed: 2, numRuns: 15 })) {
      const bytes = Buffer.from(values.map((value) => JSON.stringify(value)).join(separator))
      pieces = Array.from({ length: Math.ceil(bytes.length / size) }, (_, i) =>
        bytes.subarray(i * size, (i + 1) * size)
      )
      const read = Stream.runCollect(Ipfs.streamCall("x", { result: Schema.String }))
      expect([...(yield* Effect.provideService(read, Ipfs.Ipfs, ipfs))]).toEqual(values)
    }
  })
)

it.effect("names the variable that layerConfig lacks", () =>
  Effect.gen(function* () {
    const build = Effect.withConfigProvider(Effect.provide(Effect.void, Ipfs.layerConfig), ConfigProvider.fromJson({}))
    expect(String(yield* Effect.flip(build))).toContain("IPFS_API_URL")
  })
)

it.live("repeats an option that is a list", () =>
  Effect.gen(function* () {
    const options = { status: ["pinned", "queued"], name: undefined, force: false }
    const request = Ipfs.call("pin/remote/ls", { args: ["a b", undefined], options, result: Schema.String })
    expect(yield* against(({ url }, response) => response.end(JSON.stringify(url)), request)).toBe(
      "/api/v0/pin/remote/ls?arg=a+b&status=pinned&status=queued&force=false"
    )
  })
)
