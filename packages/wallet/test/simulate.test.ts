import { expect, expectTypeOf, it } from "@effect/vitest"
import { Effect } from "effect"
import { Contract, Eth, Hex, type Provider, simulate, withParam } from "effect-web3"
import { Pool, rig, stranger, WalletFactory } from "./rig.js"

it.scopedLive("runs each request on the state that the one before left, and sends nothing", () =>
  Effect.gen(function* () {
    const { me, provide, proxy, token } = yield* rig
    yield* Effect.gen(function* () {
      const pool = yield* Contract.deploy(Pool, [])
      const deposit = pool.request.deposit(token.address, 7n)
      const simulation = simulate([
        token.request.approve(pool.address, 7n),
        deposit,
        token.request.balanceOf(me),
        { to: stranger(), value: 1n }
      ])
      expectTypeOf<Effect.Effect.Context<typeof simulation>>().toEqualTypeOf<Provider.Provider>()
      const [approved, deposited, left, paid] = yield* withParam(simulation, { value: 9n })
      const results: [boolean, bigint, bigint, Hex] = [approved.result, deposited.result, left.result, paid.result]
      expect(results).toEqual([true, 7n, 993n, "0x"])
      expect(token.logs.Transfer(deposited)).toMatchObject([{ args: { from: me, to: pool.address, value: 7n } }])
      expect([paid.gasUsed, yield* token.read.balanceOf(me), yield* simulate([])]).toEqual([21_000n, 1000n, []])

      const closed = Effect.flip(simulate([token.request.balanceOf(me), pool.request.setClosed(true), deposit]))
      const error = yield* closed
      const value = error._tag === "Reverted" && error.reason.name === "Closed" ? error.reason.args.value : undefined
      expect([value, error]).toMatchObject([7n, { index: 2 }])

      // As geth answers.
      yield* proxy.intercept("eth_simulateV1", ({ forward }) =>
        Effect.map(forward<any>(), ([block]) => {
          if (block.calls.length < 3) return [block]
          const { returnData: data, ...call } = block.calls[2]
          block.calls[2] = { ...call, returnData: "0x", error: { code: 3, message: "execution reverted", data } }
          return [block]
        })
      )
      expect(yield* closed).toMatchObject({ reason: { name: "Closed" } })
    }).pipe(provide)
  })
)

it.scopedLive("takes overrides, and tells an address without code from one that has just got it", () =>
  Effect.gen(function* () {
    const { provide, token } = yield* rig
    yield* Effect.gen(function* () {
      const pool = Contract.make(Pool.abi, stranger())
      const close = pool.request.setClosed(true)
      expect(yield* Effect.flip(simulate([close]))).toMatchObject({ _tag: "NoContract", address: pool.address })
      const code = yield* Eth.getCode((yield* Contract.deploy(Pool, [])).address)
      expect(yield* simulate([close], { stateOverrides: { [pool.address]: { code } } })).toHaveLength(1)

      const refused = yield* Effect.flip(simulate([close, { data: WalletFactory.bytecode }]))
      expect(refused.message).toMatch(/Invalid to: .*request 1/)
      const short = yield* Effect.flip(simulate([{ ...token.request.mint(stranger(), 1n), gasLimit: 23_000n }]))
      expect(short.message).toBe("Request 0 ran out of gas")
    }).pipe(provide)
  })
)

it.scopedLive("takes the log that EIP-7708 makes of a payment for no sign of code", () =>
  Effect.gen(function* () {
    const { provide, proxy } = yield* rig
    const payable = Contract.make(["function pay() payable"], stranger())
    const topics = [Hex.keccak256(Hex.fromText("Transfer(address,address,uint256)"))]
    const logs = [{ address: "0xfffffffffffffffffffffffffffffffffffffffe", topics, data: "0x" }]
    yield* proxy.intercept("eth_simulateV1", ({ forward }) =>
      Effect.map(forward<any>(), ([block]) => [{ ...block, calls: [{ ...block.calls[0], logs }] }])
    )
    const refused = yield* provide(Effect.flip(simulate([{ ...payable.request.pay(), value: 1n }])))
    expect(refused).toMatchObject({ _tag: "NoContract", address: payable.address })
  })
)
