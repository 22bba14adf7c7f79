import { generateKeyPairSync } from "node:crypto"
import { once } from "node:events"
import * as Http from "node:http"
import type { AddressInfo } from "node:net"
import { inspect } from "node:util"
import { describe, expect, layer } from "@effect/vitest"
import { Abi } from "@effect-web3/abi"
import { Devnet, FaultProxy } from "@effect-web3/devnet"
import { Infura } from "@effect-web3/infura"
import { Ipfs } from "@effect-web3/ipfs"
import { Eth, Logs, Provider } from "@effect-web3/provider"
import { call } from "@effect-web3/send"
import { ConfigProvider, Deferred, Effect, Either, Fiber, Redacted, Stream, TestClock, TestContext } from "effect"
import { projectId, standIn } from "./support.js"

const alice = "0xf39fd6e51aad88f6f4ce6ab8827279cfffb92266"
const secret = "s3cret:with/odd@characters$&"
const rsa = generateKeyPairSync("rsa", { modulusLength: 2048 })
const ec = generateKeyPairSync("ec", { namedCurve: "prime256v1" })
const keys = { rsa: rsa.publicKey, ec: ec.publicKey }
const signers = {
  rsa: { kid: "rsa", privateKey: String(rsa.privateKey.export({ type: "pkcs1", format: "pem" })) },
  ec: { kid: "ec", privateKey: String(ec.privateKey.export({ type: "sec1", format: "pem" })) }
}

const chainId = (options: Infura.Options) => Effect.provide(Eth.chainId, Infura.layer(options))
const unauthorized = { _tag: "NodeError", kind: "Unauthorized" }

layer(Devnet.layer(), { excludeTestServices: true })("Infura's rules in front of anvil", (it) => {
  describe.each(["http", "ws"] as const)("over %s", (transport) => {
    it.scoped("sends the project id and secret; a refusal is not retried, and shows neither", () =>
      Effect.gen(function* () {
        const infura = yield* standIn({ secret })
        const options = { ...infura.options, transport }
        expect(yield* chainId({ ...options, secret: Redacted.make(secret) })).toBe(31337)
        for (const wrong of [{}, { secret: "another-secret" }, { secret, projectId: "f".repeat(32) }]) {
          infura.authorizations.length = 0
          const error = yield* Effect.flip(chainId({ ...options, ...wrong }))
          expect(error).toMatchObject(unauthorized)
          expect(infura.authorizations).toHaveLength(1)
          for (const hidden of [projectId, "f".repeat(32), infura.authorizations[0]?.slice(6) ?? secret]) {
            expect(inspect(error) + JSON.stringify(error)).not.toContain(hidden)
          }
        }
      })
    )

    it.scoped("signs RS256 and ES256 tokens, or bears a given one", () =>
      Effect.gen(function* () {
        const infura = yield* standIn({ keys })
        const options = { ...infura.options, transport, secret }
        for (const jwt of [signers.rsa, signers.ec, yield* Infura.signJwt(signers.ec)]) {
          expect(yield* chainId({ ...options, jwt })).toBe(31337)
        }
        const error = yield* Effect.flip(chainId({ ...options, jwt: { ...signers.ec, kid: "rsa" } }))
        expect(error).toMatchObject(unauthorized)
        expect(inspect(error)).not.toContain(infura.authorizations.at(-1)!.slice(-40))
        expect(yield* Effect.flip(chainId({ ...options, jwt: signers.ec.privateKey }))).toMatchObject({
          reason: "InvalidOptions"
        })
      })
    )

    it.scoped("passes the User-Agent and Origin allowlists", () =>
      Effect.gen(function* () {
        const infura = yield* standIn({ userAgents: ["com.example.app"], origins: ["https://app.example"] })
        const options = { ...infura.options, transport, userAgent: "com.example.app/1", origin: "https://app.example" }
        expect(yield* chainId(options)).toBe(31337)
        expect(yield* Effect.flip(chainId({ ...options, origin: undefined }))).toMatchObject(unauthorized)
        expect(yield* Effect.flip(chainId({ ...options, userAgent: "other" }))).toMatchObject(unauthorized)
      })
    )
  })

  it.scoped("keeps a token for half its life, then signs one more for all callers", () =>
    Effect.gen(function* () {
      let now = 0
      const { authorizations, options } = yield* standIn({ keys, now: () => now })
      yield* Effect.gen(function* () {
        for (const [minute, tokens] of [
          [0, 1],
          [29, 1],
          [30, 2],
          [500, 3]
        ] as const) {
          now = minute * 60_000
          yield* TestClock.setTime(now)
          yield* Effect.replicateEffect(Eth.gasPrice, 5, { concurrency: "unbounded" })
          expect(new Set(authorizations).size).toBe(tokens)
        }
      }).pipe(
        Effect.provide(Infura.layer({ ...options, jwt: signers.ec, retry: false })),
        Effect.provide(TestContext.TestContext)
      )
    })
  )

  it.scoped("is held to a token's allowlists", () =>
    Effect.gen(function* () {
      const { options } = yield* standIn({ keys, userAgents: ["overridden"] })
      const jwt = { ...signers.ec, methods: ["eth_getBalance"], addresses: [alice], userAgents: ["app"] } as const
      const provider = yield* Infura.make({ ...options, jwt, userAgent: "app" })
      yield* Effect.gen(function* () {
        expect(yield* Eth.getBalance(alice)).toBeGreaterThan(0n)
        expect(yield* Effect.flip(Eth.getBalance(`0x${"11".repeat(20)}`))).toMatchObject(unauthorized)
        expect(yield* Effect.flip(Eth.gasPrice)).toMatchObject(unauthorized)
      }).pipe(Effect.provideService(Provider.Provider, provider))
    })
  )

  it.scoped("reads its options from the environment", () =>
    Effect.gen(function* () {
      const { baseUrl } = (yield* standIn({ keys, origins: ["https://app.example"] })).options
      const run = (env: Record<string, string>) =>
        Effect.provide(Eth.chainId, Infura.layerConfig).pipe(
          Effect.withConfigProvider(
            ConfigProvider.fromMap(
              new Map(Object.entries({ INFURA_BASE_URL: baseUrl, INFURA_ORIGIN: "https://app.example", ...env }))
            )
          )
        )
      const env = { INFURA_NETWORK: "sepolia", INFURA_PROJECT_ID: projectId, INFURA_JWT: "", INFURA_TRANSPORT: "WS" }
      expect(yield* run({ ...env, INFURA_JWT_KID: "rsa", INFURA_JWT_PRIVATE_KEY: signers.rsa.privateKey })).toBe(31337)
      const INFURA_JWT = Redacted.value(yield* Infura.signJwt(signers.ec))
      expect(yield* run({ INFURA_NETWORK: "sepolia", INFURA_API_KEY: projectId, INFURA_JWT })).toBe(31337)
      expect(yield* run({ ...env, INFURA_PROJECT_ID: "", INFURA_API_KEY: projectId, INFURA_JWT })).toBe(31337)
      expect(yield* Effect.flip(run(env))).toMatchObject(unauthorized)
      expect(yield* Effect.flip(run({ ...env, INFURA_NETWORK: "kovan" }))).toMatchObject({ reason: "RetiredNetwork" })
      expect(String(yield* Effect.flip(run({ INFURA_API_KEY: projectId })))).toContain("INFURA_NETWORK")
      expect(String(yield* Effect.flip(run({ INFURA_NETWORK: "sepolia" })))).toMatch(
        /Expected INFURA_PROJECT_ID to exist.*Expected INFURA_API_KEY to exist/s
      )
    })
  )

  const http = (status: number, error: object) =>
    FaultProxy.http({ status, body: JSON.stringify({ jsonrpc: "2.0", id: 1, error }) })

  const withStandIn = <A, E, R>(test: (proxy: FaultProxy.FaultProxy) => Effect.Effect<A, E, R>) =>
    Effect.flatMap(standIn(), ({ options, proxy }) => Effect.provide(test(proxy), Infura.layer(options)))

  it.scoped("waits out backoff_seconds", () =>
    withStandIn((proxy) =>
      Effect.gen(function* () {
        const data = { current_rps: 13.3, allowed_rps: 10, backoff_seconds: 0.4 }
        const limited = http(429, { code: -32005, message: "project ID request rate exceeded", data })
        let opensAt: number | undefined
        yield* proxy.intercept("eth_gasPrice", ({ forward }) => {
          opensAt ??= Date.now() + 350
          return Date.now() < opensAt ? limited : forward()
        })
        expect(yield* Eth.gasPrice).toBeGreaterThan(0n)
        expect(yield* proxy.count("eth_gasPrice")).toBe(2)
      })
    )
  )

  it.scoped.each<[string, number, object]>([
    ["QuotaExceeded", 402, { code: 402, event: -33000, message: "Payment Required" }],
    ["QuotaExceeded", 429, { code: -32005, message: "daily request count exceeded, request rate limited" }],
    ["StatePruned", 403, { code: -32002, message: "project ID does not have access to archive state" }],
    ["StatePruned", 200, { code: -32000, message: "missing trie node 5f3a (path )" }]
  ])("gives %s at once for HTTP %i", ([kind, status, error]) =>
    withStandIn((proxy) =>
      Effect.gen(function* () {
        yield* proxy.intercept("eth_getBalance", () =>
          status === 200 ? FaultProxy.error(error as never) : http(status, error)
        )
        expect(yield* Effect.flip(Eth.getBalance(alice, 0n))).toMatchObject({ kind, isTransient: false })
        expect(yield* proxy.count("eth_getBalance")).toBe(1)
      })
    )
  )

  it.scoped.each(["query returned more than 10000 results", "query timeout exceeded"])(
    "splits a range on %j",
    (message) =>
      withStandIn((proxy) =>
        Effect.gen(function* () {
          const devnet = yield* Devnet.Devnet
          const address = `0x${"10".repeat(20)}` as const
          const fromBlock = (yield* Eth.blockNumber) + 1n
          // LOG0 with no data.
          yield* devnet.setCode(address, "0x5f5fa0")
          yield* Effect.replicateEffect(
            devnet.request("eth_sendTransaction", [{ from: alice, to: address }]).pipe(Effect.andThen(devnet.mine(1))),
            6
          )
          yield* devnet.mine(4)
          yield* proxy.intercept("eth_getLogs", ({ forward }) =>
            Effect.filterOrElse(
              forward<Array<unknown>>(),
              (logs) => logs.length <= 2,
              () => FaultProxy.error({ code: -32005, message })
            )
          )
          const filter = { address, fromBlock, toBlock: yield* Eth.blockNumber }
          expect(yield* Effect.flip(Eth.getLogs(filter))).toMatchObject({ kind: "RangeTooLarge" })
          expect(yield* proxy.count("eth_getLogs")).toBe(1)
          expect(yield* Stream.runCount(Logs.stream({ ...filter, reorgDepth: 2 }))).toBe(6)
        })
      )
  )

  it.scoped("reads both shapes of a revert", () =>
    withStandIn((proxy) =>
      Effect.gen(function* () {
        const data = Either.getOrThrow(Abi.error("error Error(string)").encode(["not the owner"]))
        for (const refusal of [
          { code: 3, message: "execution reverted: not the owner", data },
          { code: -32015, message: "VM execution error.", data: `Reverted ${data}` }
        ]) {
          yield* proxy.intercept("eth_call", () => FaultProxy.error(refusal))
          const error = yield* Effect.flip(call({ to: alice }))
          expect(error).toMatchObject({ _tag: "Reverted", data, message: expect.stringContaining("not the owner") })
        }
      })
    )
  )

  it.scoped("pings an idle socket, and subscribes again when it is closed", () =>
    Effect.gen(function* () {
      const { options, proxy, sockets } = yield* standIn({ keys })
      const provider = yield* Infura.make({ ...options, transport: "ws", jwt: signers.ec, pingInterval: "500 millis" })
      const subscribed = yield* Effect.all([Deferred.make<void>(), Deferred.make<void>()])
      let count = 0
      yield* proxy.intercept("eth_subscribe", ({ forward }) =>
        Effect.tap(forward(), () => Deferred.succeed(subscribed[Math.min(count++, 1)]!, undefined))
      )
      const head = yield* Effect.fork(Stream.runHead(provider.subscribe(["newHeads"])))
      yield* subscribed[0]
      const [idle] = sockets.clients
      yield* Effect.promise(() => once(idle!, "ping"))
      idle!.close(1000, "idle")
      yield* subscribed[1]
      const devnet = yield* Devnet.Devnet
      yield* Effect.forkScoped(Effect.forever(Effect.delay(devnet.mine(1), "20 millis")))
      expect(yield* Effect.flatten(Fiber.join(head))).toHaveProperty("parentHash")
    })
  )

  it.scoped("has parity_nextNonce", () =>
    withStandIn((proxy) =>
      Effect.gen(function* () {
        expect(yield* Effect.flip(Infura.nextNonce(alice))).toMatchObject({ kind: "MethodNotFound" })
        yield* proxy.intercept("parity_nextNonce", ({ params }) => Effect.succeed(params[0] === alice ? "0x2a" : null))
        expect(yield* Infura.nextNonce(alice)).toBe(42)
      })
    )
  )

  it.scoped("reaches IPFS with the project id and secret as Basic auth", () =>
    Effect.gen(function* () {
      const server = Http.createServer(({ headers, url }, response) => {
        const isOurs = headers.authorization === `Basic ${Buffer.from(`${projectId}:${secret}`).toString("base64")}`
        response.writeHead(isOurs ? 200 : 401).end(isOurs ? url : "invalid project id or project secret")
      })
      yield* Effect.acquireRelease(
        Effect.promise(() => once(server.listen(0, "127.0.0.1"), "listening")),
        () => Effect.sync(() => server.close().closeAllConnections())
      )
      const baseUrl = `http://127.0.0.1:${(server.address() as AddressInfo).port}`
      const cat = (secret: string) =>
        Effect.provide(Ipfs.catText("bafy"), Infura.layerIpfs({ baseUrl, projectId, secret }))
      expect(yield* cat(secret)).toMatch(/^\/api\/v0\/cat\?.*bafy/)
      expect(yield* Effect.flip(cat("wrong-secret"))).toMatchObject({ reason: "Unauthorized" })
    })
  )
})
