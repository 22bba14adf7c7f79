import { expect, layer } from "@effect/vitest"
import { Contract, Erc20, Multicall } from "@effect-web3/contract"
import { Devnet, FaultProxy } from "@effect-web3/devnet"
import type { Hex } from "@effect-web3/primitives"
import { Eth, Provider } from "@effect-web3/provider"
import { withParam } from "@effect-web3/transaction"
import { Context, Effect, Either, Exit, Fiber, Scope } from "effect"
import { needsAnvil } from "~test/node"
import { alice, bob, chain, deployOdd, deployToken, nobody, Proxy } from "./support.js"

// viem ships Multicall3's creation code, though not among its exports.
const { multicall3Bytecode } = await import(
  new URL("../../../node_modules/viem/_esm/constants/contracts.js", import.meta.url).href
)

const installMulticall = Effect.gen(function* () {
  const code = yield* Eth.call({ data: multicall3Bytecode })
  yield* (yield* Devnet.Devnet).setCode(Multicall.address, code)
})

const summary = (results: ReadonlyArray<Either.Either<unknown, any>>) =>
  results.map((result) => Either.getOrElse(result, (error) => error.reason?.name ?? error._tag))

layer(chain, { excludeTestServices: true })("Multicall.all", (it) => {
  it.effect.each([
    ["with Multicall3", Multicall.address],
    ["without it", nobody]
  ] as const)("gives each request its own outcome %s", ([, address]) =>
    Effect.gen(function* () {
      yield* installMulticall
      const [token, odd] = [yield* deployToken, yield* deployOdd]
      const note = { text: "", marks: [] }
      const requests = [
        token.request.balanceOf(alice),
        odd.request.divide(0n),
        odd.request.burnGas(),
        token.request.symbol(),
        Contract.make(Erc20.abi, nobody).request.name(),
        token.request.transfer(bob, 1000n),
        token.request.transfer(bob, 1001n),
        token.request.balanceOf(bob),
        odd.request.echo(note),
        { ...odd.request.echo(note), from: bob }
      ]
      expect(summary(yield* Multicall.all(requests, { address }))).toEqual([
        ...[1000n, "Panic", "Unknown", "TKN", "NoContract", true, "ERC20InsufficientBalance", 0n],
        [note, address],
        [note, bob]
      ])
    })
  )

  it.scoped("takes one request for reads that fit, at the ambient block", () =>
    Effect.gen(function* () {
      yield* installMulticall
      const token = yield* deployToken
      yield* token.write.transfer(bob, 1n)
      // A proxy of its own, since the last poll of a send may reach the shared one after the send has ended.
      const proxy = yield* FaultProxy.make((yield* Devnet.Devnet).url)
      const all = Multicall.all(Array.from({ length: 200 }, () => token.request.balanceOf(bob))).pipe(
        withParam({ block: token.receipt.blockNumber }),
        Effect.provide(Provider.layer({ url: proxy.url }))
      )
      expect(summary(yield* all)).toEqual(Array(200).fill(0n))
      expect(yield* proxy.counts).toEqual({ eth_call: 1 })
      expect(yield* Multicall.all([])).toEqual([])
    })
  )

  it.scoped("splits by size and at a node's limit, and stays at one block while the chain moves", () =>
    Effect.gen(function* () {
      yield* installMulticall
      const [odd, proxy, devnet] = [yield* deployOdd, yield* Proxy, yield* Devnet.Devnet]
      const sizes: Array<number> = []
      yield* proxy.intercept("eth_call", (call) => {
        const size = (call.params as [{ data: Hex }])[0].data.length / 2
        sizes.push(size)
        return size > 1500
          ? FaultProxy.error({ message: "out of gas" })
          : Effect.tap(call.forward(), Effect.orDie(devnet.mine()))
      })
      const height = yield* Eth.blockNumber
      const results = yield* Multicall.all(
        Array.from({ length: 40 }, () => odd.request.height()),
        { maxBytes: 4000 }
      )
      expect(summary(results)).toEqual(Array(40).fill(height))
      expect(Math.max(...sizes)).toBeLessThan(4100)
      expect(sizes.length).toBeLessThan(20)
    })
  )

  it.scoped("starts again when a reorg replaces its block", () =>
    Effect.gen(function* () {
      yield* needsAnvil("anvil_reorg")
      yield* installMulticall
      const [token, proxy, devnet] = [yield* deployToken, yield* Proxy, yield* Devnet.Devnet]
      yield* token.write.transfer(bob, 1n)
      yield* proxy.intercept("eth_call", (call) => Effect.tap(call.forward(), Effect.orDie(devnet.reorg(1))), {
        times: 1
      })
      const all = Multicall.all(
        Array.from({ length: 4 }, () => token.request.balanceOf(bob)),
        { maxBytes: 500, concurrency: 1 }
      )
      expect(summary(yield* all)).toEqual([0n, 0n, 0n, 0n])
    }).pipe(Effect.provide(chain))
  )

  it.scoped("waits for a node that does not have its block yet", () =>
    Effect.gen(function* () {
      yield* installMulticall
      const [token, proxy] = [yield* deployToken, yield* Proxy]
      const lags = () => FaultProxy.error({ message: "header not found" })
      const all = Multicall.all([token.request.name(), token.request.name()], { maxBytes: 1, concurrency: 1 })
      // By a Provider that has seen no receipt, and so has no block of its own to wait for.
      const reader = Provider.layer({ url: proxy.url, pollInterval: "5 millis" })
      yield* proxy.intercept("eth_call", lags, { times: 2 })
      expect(summary(yield* Effect.provide(all, reader))).toEqual(["Gold", "Gold"])
      yield* proxy.intercept("eth_call", lags)
      expect(yield* Effect.flip(Effect.provide(all, reader))).toMatchObject({ kind: "BlockNotFound" })
    }).pipe(Effect.provide(chain))
  )

  it.scoped("sends each request to its own Provider, and refuses a bad one", () =>
    Effect.gen(function* () {
      const token = yield* deployToken
      const far = Contract.connect(Erc20.abi, token.address, yield* Provider.make((yield* Devnet.make()).url))
      expect(summary(yield* Multicall.all([far.request.name(), token.request.name()]))).toEqual(["NoContract", "Gold"])
      expect((yield* Effect.flip(Multicall.all([token.request.balanceOf("0x")])))._tag).toBe("AbiError")
      expect((yield* Effect.flip(Multicall.all([{ ...token.request.name(), block: 1n }]))).message).toMatch(/one block/)
    })
  )
})

/** A Provider that folds, with a proxy of its own and no Account. */
const folding = Effect.gen(function* () {
  const proxy = yield* FaultProxy.make((yield* Devnet.Devnet).url)
  const provider = yield* Provider.make({ url: proxy.url, batch: { multicall: true }, retry: false })
  const run = <A, E>(effect: Effect.Effect<A, E, Provider.Provider>, own = provider) =>
    Effect.mapInputContext(effect, (_: Context.Context<never>) => Context.make(Provider.Provider, own))
  const all = (reads: ReadonlyArray<Effect.Effect<unknown, unknown, Provider.Provider>>, own = provider) =>
    Effect.map(run(Effect.all(reads, { concurrency: "unbounded", mode: "either" }), own), summary)
  return { proxy, provider, run, all }
})

layer(chain, { excludeTestServices: true })("batch: { multicall: true }", (it) => {
  it.scoped.each([true, false])("gives each read its own outcome; Multicall3 is there: %s", (isThere) =>
    Effect.gen(function* () {
      yield* isThere ? installMulticall : (yield* Devnet.Devnet).setCode(Multicall.address, "0x")
      const [token, odd] = [yield* deployToken, yield* deployOdd]
      const { all, proxy } = yield* folding
      const note = { text: "", marks: [] }
      // A call without a sender comes from the zero address on anvil, and from the first account on Hardhat.
      const [withoutSender] = yield* all([token.simulate.approve(bob, 1n)], yield* Provider.make(proxy.url))
      expect([true, "ERC20InvalidApprover"]).toContain(withoutSender)
      const reads = [
        token.read.balanceOf(alice),
        odd.read.divide(0n),
        Contract.make(Erc20.abi, nobody).read.name(),
        withParam(token.simulate.transfer(bob, 1000n), { from: alice }),
        token.simulate.approve(bob, 1n),
        token.read.balanceOf(bob),
        withParam(odd.read.echo(note), { from: bob }),
        Effect.ignore(odd.read.burnGas()),
        token.read.symbol()
      ]
      expect(yield* all(reads)).toEqual([
        1000n,
        "Panic",
        "NoContract",
        true,
        withoutSender,
        0n,
        [note, bob],
        undefined,
        "TKN"
      ])
      yield* proxy.resetCounts
      expect(yield* all(Array(20).fill(token.read.symbol()))).toEqual(Array(20).fill("TKN"))
      expect(yield* proxy.counts).toEqual({ eth_call: isThere ? 1 : 20 })
    })
  )

  it.scoped("asks again for what came after a read that burnt the gas", () =>
    Effect.gen(function* () {
      yield* installMulticall
      const odd = yield* deployOdd
      // It says whether it has a million gas: PUSH3, GAS, GT, and the word as its result.
      const probe = Contract.make(["function hasGas() view returns (bool)"], `0x${"9a".repeat(20)}`)
      yield* (yield* Devnet.Devnet).setCode(probe.address, "0x620f42405a1160005260206000f3")
      const { all } = yield* folding
      expect((yield* all([odd.read.burnGas(), odd.read.burnGas(), probe.read.hasGas()]))[2]).toBe(true)
      const requests = [odd.request.burnGas(), odd.request.burnGas(), probe.request.hasGas()]
      expect(summary(yield* Multicall.all(requests))[2]).toBe(true)
    })
  )

  it.scoped("keeps blocks apart, splits by size, and shows a wrapper the folds", () =>
    Effect.gen(function* () {
      yield* installMulticall
      const token = yield* deployToken
      yield* token.write.transfer(bob, 1n)
      const { all, provider } = yield* folding
      const blocks: Array<unknown> = []
      const wrapper: Provider.Provider = {
        ...provider,
        request: (method, params: any) =>
          Effect.zipRight(
            Effect.sync(() => blocks.push(params[1])),
            provider.request(method, params)
          )
      }
      const now = token.read.balanceOf(bob)
      const then = withParam(now, { block: token.receipt.blockNumber })
      expect(yield* all([then, ...Array(400).fill(now), then], wrapper)).toEqual([0n, ...Array(400).fill(1n), 0n])
      expect(blocks.sort()).toEqual([`0x${token.receipt.blockNumber.toString(16)}`, "latest", "latest"])
    })
  )

  it.scoped("asks one by one when the node refuses a fold, and fails all when it is down", () =>
    Effect.gen(function* () {
      yield* installMulticall
      const token = yield* deployToken
      const { all, proxy } = yield* folding
      const reads = [token.read.symbol(), token.read.decimals()]
      for (const fault of [
        FaultProxy.error({ message: "gas limit reached" }),
        Effect.succeed("0x1234"),
        FaultProxy.http({ status: 413 })
      ]) {
        yield* proxy.intercept("eth_call", () => fault, { times: 1 })
        expect(yield* all(reads)).toEqual(["TKN", 18])
      }
      yield* proxy.intercept("eth_call", () => FaultProxy.http({ status: 502 }), { times: 1 })
      expect(yield* all(reads)).toEqual(["TransportError", "TransportError"])
    })
  )

  it.scoped("goes on for the others when one read is interrupted, and ends when the Provider closes", () =>
    Effect.gen(function* () {
      yield* installMulticall
      const token = yield* deployToken
      const scope = yield* Scope.make()
      const { run, proxy } = yield* Scope.extend(folding, scope)
      const [arrived, released] = [yield* Effect.makeLatch(), yield* Effect.makeLatch()]
      yield* proxy.intercept("eth_call", (call) =>
        Effect.all([arrived.open, released.await]).pipe(Effect.zipRight(call.forward()))
      )
      const startTwo = Effect.zipLeft(Effect.replicateEffect(Effect.fork(run(token.read.symbol())), 2), arrived.await)
      const [first, second] = yield* startTwo
      yield* Effect.all([Fiber.interrupt(first!), released.open])
      expect(yield* Fiber.join(second!)).toBe("TKN")
      yield* Effect.all([arrived.close, released.close])
      const [third] = yield* startTwo
      yield* Scope.close(scope, Exit.void)
      expect(yield* Effect.flip(Fiber.join(third!))).toMatchObject({ reason: "Closed" })
    })
  )
})
