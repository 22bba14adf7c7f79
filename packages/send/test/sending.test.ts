import { createServer } from "node:net"
import { describe, expect, expectTypeOf, it } from "@effect/vitest"
import { Account, withAccount } from "@effect-web3/account"
import { Address, Units } from "@effect-web3/primitives"
import { Eth, Personal, Provider, runWeb3 } from "@effect-web3/provider"
import { call, type Journal, once, safeConfirmations, safeSend, send, submit } from "@effect-web3/send"
import { type Params, withParam } from "@effect-web3/transaction"
import { Effect, Either, Fiber, Layer, Logger, Metric, Option, Tracer } from "effect"
import ganache from "ganache"
import { closeVault, eventually, needsAnvil, needsQueue, rig, stranger, Vault, whoAmI } from "./rig.js"

const mined = <E, R>(sending: Effect.Effect<{ transactionHash: `0x${string}` }, E, R>) =>
  Effect.flatMap(sending, (receipt) => Effect.flatten(Eth.getTransactionByHash(receipt.transactionHash)))

describe("hs-web3's manual", () => {
  it.scopedLive("sends ether with the default account and nested withParam", () =>
    Effect.gen(function* () {
      const { devnet, balance } = yield* rig()
      const alice = stranger()
      const pay = send().pipe(
        withParam({ value: Units.ether("1") }),
        withParam({ to: alice }),
        withAccount(Account.layerDefault)
      )
      expect(Either.isRight(yield* Effect.promise(() => runWeb3(pay, devnet.url)))).toBe(true)
      expect(yield* balance(alice)).toBe(10n ** 18n)
    })
  )

  it.scopedLive("sends with a personal account, and says when the password is wrong", () =>
    Effect.gen(function* () {
      const server = yield* Effect.acquireRelease(
        Effect.promise(async () => {
          const server = ganache.server({ logging: { quiet: true } })
          await server.listen(0, "127.0.0.1")
          return server
        }),
        (server) => Effect.promise(() => server.close())
      )
      yield* Effect.gen(function* () {
        const [me, to] = [yield* Personal.newAccount("hunter2"), stranger()]
        yield* withAccount(send({ to: me, value: Units.ether("1") }), Account.layerDefault)
        const error = yield* Effect.flip(withAccount(send({ to, value: 1n }), Account.layerPersonal(me, "hunter3")))
        expect(error).toMatchObject({ _tag: "Rejected", kind: "Unauthorized" })
        expect(error.message).toMatch(/password/)
        expect(JSON.stringify(error)).not.toContain("hunter")
        const sends = Effect.all([send({ to, value: 1n }), send({ to, value: 2n })], { concurrency: 2 })
        yield* withAccount(sends, Account.layerPersonal(me, "hunter2"))
        expect(yield* Eth.getBalance(to)).toBe(3n)
      }).pipe(Effect.provide(Provider.layer({ url: `http://127.0.0.1:${server.address().port}`, pollInterval: 40 })))
    })
  )

  it.scopedLive("counts safeSend's confirmations on top of the including block", () =>
    Effect.gen(function* () {
      const { provide, devnet, proxy, mined } = yield* rig("key", { automine: true })
      const sending = yield* Effect.fork(provide(safeSend(safeConfirmations, { to: stranger() })))
      yield* eventually(mined, (count) => count === 1)
      yield* devnet.mine(9)
      yield* proxy.resetCounts
      yield* eventually(proxy.count(), (count) => count > 10)
      expect(Option.isNone(yield* Fiber.poll(sending))).toBe(true)
      yield* devnet.mine(1)
      expect((yield* sending).blockNumber).toBe(1n)
    })
  )
})

describe("withParam", () => {
  it.scopedLive("nests, reaches forked fibers, yields to a request and ends with its effect", () =>
    Effect.gen(function* () {
      const { provide } = yield* rig()
      const to = stranger()
      const sent = yield* Effect.all([
        mined(send()).pipe(withParam({ value: 2n })),
        mined(send()).pipe(
          withParam((params) => ({ ...params, value: params.value! * 3n })),
          Effect.fork,
          Effect.flatMap(Fiber.join)
        ),
        mined(send({ to, value: 4n })),
        mined(send())
      ]).pipe(withParam({ to, value: 1n, data: "0x01" }), provide)
      expect(sent.map(({ value, input }) => [value, input])).toEqual([
        [2n, "0x01"],
        [3n, "0x01"],
        [4n, "0x"],
        [1n, "0x01"]
      ])
      expect(yield* send({ value: 1n }).pipe(withParam({ to }), Effect.flip, provide)).toMatchObject({ field: "to" })
    })
  )

  it.scopedLive("lets an inner style of fee clear the outer", () =>
    Effect.gen(function* () {
      const { provide } = yield* rig()
      const fee = Units.gwei("7")
      const typeOf = (outer: Params, inner: Params | ((params: Params) => Params)) =>
        mined(send({ to: stranger() })).pipe(
          withParam(inner),
          withParam(outer),
          provide,
          Effect.map(({ type }) => type)
        )
      expect(yield* typeOf({ maxFeePerGas: fee }, { gasPrice: fee })).toBe("0x0")
      expect(yield* typeOf({ gasPrice: fee }, { maxFeePerGas: fee })).toBe("0x2")
      expect(yield* typeOf({ gasPrice: fee }, (params) => ({ ...params, maxFeePerGas: fee }))).toBe("0x2")
      expect(yield* typeOf({ gasPrice: fee }, { accessList: [{ address: stranger(), storageKeys: [] }] })).toBe("0x1")
    })
  )
})

it.scopedLive("chooses legacy fees on a chain from before EIP-1559", () =>
  Effect.gen(function* () {
    yield* needsAnvil("the chainId of a legacy transaction in its answer")
    const { provide } = yield* rig("key", { hardfork: "berlin" })
    expect(yield* provide(mined(send({ to: stranger() })))).toMatchObject({ type: "0x0", chainId: 31337 })
  })
)

it.scopedLive("delegates with EIP-7702, and notices a nonce that another's delegation used", () =>
  Effect.gen(function* () {
    yield* needsAnvil("a miner that drops a nonce which a delegation used")
    const { provide, devnet, me } = yield* rig()
    yield* Effect.gen(function* () {
      const address = (yield* send({ to: null, data: Vault.bytecode })).contractAddress!
      const authorizationList = [yield* Account.signAuthorization({ chainId: devnet.chainId, address, nonce: 1 })]
      yield* devnet.setAutomine(false)
      const sponsor = Layer.merge(Account.layerPrivateKey(devnet.accounts[1].privateKey), Provider.layer(devnet.url))
      const request = { to: me.address, authorizationList, maxPriorityFeePerGas: Units.gwei("100") }
      const delegating = yield* Effect.provide(submit(request), yield* Layer.build(sponsor))
      const overtaken = yield* submit({ to: stranger() })
      yield* devnet.mine(1)
      expect((yield* delegating.wait()).type).toBe("0x4")
      expect(yield* Effect.flip(overtaken.wait())).toMatchObject({ _tag: "Replaced", by: delegating.hash })
      expect(yield* Eth.getCode(me.address)).toBe(`0xef0100${address.slice(2)}`)
    }).pipe(provide)
  })
)

it.scopedLive("calls from the Account, and tells a revert in the estimate from a mined one", () =>
  Effect.gen(function* () {
    const { provide, me } = yield* rig()
    yield* Effect.gen(function* () {
      const to = (yield* send({ to: null, data: Vault.bytecode })).contractAddress!
      expect(yield* call({ to, data: whoAmI })).toContain(me.address.slice(2))
      expect(yield* withParam(call(), { to, data: whoAmI, from: to })).toContain(to.slice(2))
      yield* send({ to, data: closeVault })
      const reason = { name: "Error", args: { message: "insufficient funds" } }
      expect(yield* Effect.flip(call({ to, value: 1n }))).toMatchObject({ _tag: "Reverted", reason })
      expect(yield* Effect.flip(send({ to, value: 1n }))).toMatchObject({
        _tag: "Reverted",
        reason,
        data: expect.any(String)
      })
      expect(yield* Effect.flip(send({ to, value: 1n, gasLimit: 50_000n }))).toMatchObject({
        reason,
        receipt: { status: "reverted" }
      })
      expect(yield* Eth.getTransactionCount(me.address)).toBe(3)
    }).pipe(provide)
  })
)

it.scopedLive("uses a nonce that the caller names, and leaves the gap to the caller", () =>
  Effect.gen(function* () {
    yield* needsQueue
    const { provide, mined } = yield* rig()
    const later = yield* provide(submit({ to: stranger(), nonce: 1 }))
    const [first, third] = yield* provide(Effect.all([submit({ to: stranger() }), submit({ to: stranger() })]))
    yield* Effect.all([later.wait(), third.wait()])
    expect([first.nonce, third.nonce, yield* mined]).toEqual([0, 2, 3])
    expect(yield* provide(Effect.flip(send({ to: stranger(), nonce: 0 })))).toMatchObject({
      _tag: "Replaced",
      by: first.hash
    })
  })
)

it.scopedLive("says what is wrong, and broadcasts nothing", () =>
  Effect.gen(function* () {
    const { provide, proxy, me } = yield* rig()
    const to = stranger()
    for (const [request, problem] of [
      [{ to: "0x1234" }, /to: Expected an address/],
      [{ to: Address.checksum(me.address).replace("F", "f") }, /checksum/],
      [{ to, value: 1 }, /value: Expected a bigint/],
      [{ to, value: -1n }, /value/],
      [{ to, data: "0x1" }, /data/],
      [{ to, gas: 21000n }, /gasLimit/],
      [{ to, from: to }, /from the Account/],
      [{ to, gasPrice: 1n, maxFeePerGas: 1n }, /not both/],
      [{ to, maxFeePerGas: 1n, maxPriorityFeePerGas: 2n }, /above maxFeePerGas/],
      [{ to, accessList: [{ address: to }] }, /accessList: storageKeys/],
      [{ to, confirmations: -1 }, /confirmations/],
      [{ to, timeout: { minute: 5 } }, /timeout/],
      [{ to, timeout: new Date(0) }, /timeout/],
      [{ to, timeout: "soon" }, /timeout/]
    ] as const) {
      expect((yield* provide(Effect.flip(send(request as Params)))).message).toMatch(problem)
    }
    const through = (options: Provider.Options) =>
      send({ to }).pipe(
        withAccount(Account.layerPrivateKey(me.privateKey)),
        Effect.provide(Provider.layer(options)),
        Effect.flip
      )
    expect((yield* through({ url: proxy.url, chainId: 1 })).message).toMatch(/31337.*\b1\b/)
    const closed = yield* Effect.async<number>((resume) => {
      const server = createServer().listen(0, "127.0.0.1", () => {
        const { port } = server.address() as { port: number }
        server.close(() => resume(Effect.succeed(port)))
      })
    })
    expect(yield* through({ url: `http://127.0.0.1:${closed}`, retry: false })).toMatchObject({ reason: "Unreachable" })
    expect(yield* proxy.count("eth_sendRawTransaction")).toBe(0)
    expect(yield* provide(Effect.flip(send({ to, value: Units.kether("1000") })))).toMatchObject({
      kind: "InsufficientFunds"
    })
  })
)

it.scopedLive("costs an idle chain as many requests for 1,000 waiters as for one", () =>
  Effect.gen(function* () {
    const { provide, proxy, devnet } = yield* rig("key", { automine: true })
    const sent = yield* provide(Effect.replicateEffect(submit({ to: stranger() }), 100, { concurrency: "unbounded" }))
    yield* Effect.forEach(sent, (pending) => pending.wait(), { concurrency: "unbounded" })
    // The share of the requests that are not the head tracker's own polls, once a new block has been dealt with.
    const idleRequests = (waiters: number) =>
      Effect.scoped(
        Effect.gen(function* () {
          yield* Effect.forEach(Array.from({ length: waiters }), (_, index) =>
            Effect.forkScoped(sent[index % 100]!.wait(500))
          )
          const polls = (count: number) =>
            Effect.andThen(
              proxy.resetCounts,
              eventually(proxy.count(), (seen) => seen >= count)
            )
          yield* devnet.mine(1)
          yield* polls(25)
          const blocks: Array<unknown> = []
          yield* proxy.intercept("*", (call) =>
            Effect.tap(call.forward(), () => blocks.push(`${call.method} ${call.params[0]}`))
          )
          const started = Date.now()
          yield* polls(10)
          expect(blocks.length).toBeLessThanOrEqual((Date.now() - started) / 40 + 2)
          return new Set(blocks)
        })
      )
    expect(yield* idleRequests(1)).toEqual(new Set(["eth_getBlockByNumber latest"]))
    expect(yield* idleRequests(1000)).toEqual(new Set(["eth_getBlockByNumber latest"]))
  })
)

/** Over all labels, since the tests before have used other accounts. */
const total = (name: string) =>
  Effect.map(Metric.snapshot, (all) =>
    all.reduce((sum, { metricKey, metricState }) => sum + (metricKey.name === name ? (metricState as any).count : 0), 0)
  )

it.scopedLive("has a span and metrics", () =>
  Effect.gen(function* () {
    const { provide } = yield* rig()
    const spans: Array<Tracer.Span> = []
    const inner = yield* Effect.tracer
    const span: Tracer.Tracer["span"] = (...args) => spans[spans.push(inner.span(...args)) - 1]!
    const before = yield* total("web3_send_receipt_seconds")
    const { transactionHash } = yield* provide(
      Effect.withTracer(send({ to: stranger() }), Tracer.make({ span, context: inner.context }))
    )
    expect(Object.fromEntries(spans.find(({ name }) => name === "web3.send")!.attributes)).toMatchObject({
      nonce: 0,
      hash: transactionHash
    })
    expect(yield* total("web3_send_receipt_seconds")).toBe(before + 1)
    expect(yield* total("web3_sends_in_flight")).toBe(0)
  })
)

it.scopedLive("counts and logs its bumps, rebroadcasts and stalls", () =>
  Effect.gen(function* () {
    const { layer } = yield* rig("key", { automine: false })
    const lines: Array<string> = []
    const logger = Logger.make(({ annotations, logLevel, message }) => {
      lines.push(`${logLevel.label} ${Object.fromEntries(annotations).nonce} ${message}`)
    })
    const names = ["web3_sends_in_flight", "web3_send_bumps_total", "web3_send_rebroadcasts_total"]
    const counts = Effect.forEach(names, total)
    const before = yield* counts
    const [inFlight, bumps, rebroadcasts] = yield* Effect.gen(function* () {
      yield* submit({ to: stranger(), bumpAfter: "100 millis", feeCap: Units.gwei("3.5") })
      yield* eventually(Effect.void, () => lines.some((line) => /^WARN 0 .* stalled .* feeCap/.test(line)))
      yield* eventually(Effect.void, () => lines.some((line) => line.startsWith("INFO 0 Broadcasting")))
      return (yield* counts).map((count, at) => count - before[at]!)
    }).pipe(Effect.provide(layer), Effect.provide(Logger.replace(Logger.defaultLogger, logger)))
    expect([inFlight, bumps, rebroadcasts! > 0]).toEqual([1, 1, true])
    expect(lines.filter((line) => line.startsWith("INFO 0 Replacing"))).toHaveLength(1)
    expect((yield* counts)[0]).toBe(before[0])
  })
)

it("names what it needs in its type", () => {
  const request = { to: Address.zero }
  expectTypeOf<Effect.Effect.Context<ReturnType<typeof send<never>>>>().toEqualTypeOf<
    Provider.Provider | Account.Account
  >()
  const keyed = send(request).pipe(once("key"), withAccount(Account.layerPrivateKey("")))
  expectTypeOf<Effect.Effect.Context<typeof keyed>>().toEqualTypeOf<Provider.Provider | Journal.Journal>()
  expectTypeOf(call(request)).toExtend<Effect.Effect<`0x${string}`, unknown, Provider.Provider>>()
})
