import { expect, it } from "@effect/vitest"
import { Account } from "@effect-web3/account"
import { Contract, Erc20, Multicall } from "@effect-web3/contract"
import type { Address } from "@effect-web3/primitives"
import { Checkpoints } from "@effect-web3/provider"
import { Reverted, withParam } from "@effect-web3/transaction"
import { Cause, Effect, Either, Layer, Stream } from "effect"

class Usdc extends Contract.Service<Usdc>()("Usdc", Erc20.abi) {}

const alice: Address = `0x${"aa".repeat(20)}`
const bob: Address = `0x${"bb".repeat(20)}`

const fake = Layer.merge(
  Account.layerPrivateKey(`0x${"01".repeat(32)}`),
  Usdc.layerFake({
    read: {
      balanceOf: (owner) => Effect.succeed(owner === alice ? 10n : 0n),
      name: () => Effect.fail(new Reverted({ reason: { name: "Error", args: { message: "no" } }, data: "0x" }))
    },
    write: {
      approve: () => Effect.void,
      transfer: (to, value) =>
        value > 10n
          ? Effect.fail(new Reverted({ reason: { name: "ERC20InvalidSender", args: { sender: alice } }, data: "0x" }))
          : Effect.succeed([{ name: "Transfer", args: { from: alice, to, value } }])
    },
    events: [
      { name: "Transfer", args: { from: alice, to: bob, value: 1n } },
      { name: "Approval", args: { owner: alice, spender: bob, value: 2n } },
      { name: "Transfer", args: { from: bob, to: alice, value: 3n } }
    ]
  })
)

it.effect("fakes reads and writes with no chain", () =>
  Effect.gen(function* () {
    const usdc = yield* Usdc
    expect(yield* usdc.read.balanceOf(alice)).toBe(10n)
    expect(usdc.logs.Transfer(yield* usdc.write.transfer(bob, 4n))).toMatchObject([{ args: { to: bob, value: 4n } }])
    expect(yield* usdc.write.approve(bob, 1n)).toMatchObject({ status: "success", logs: [] })
    const refused = usdc.write.transfer(bob, 11n)
    expect(yield* Contract.catchRevert(refused, "ERC20InvalidSender", ({ args }) => Effect.succeed(args.sender))).toBe(
      alice
    )
    expect((yield* Effect.flip(usdc.write.transfer(bob, -1n)))._tag).toBe("AbiError")
    const paying = withParam(usdc.write.approve(bob, 1n), { value: 1n })
    expect((yield* Effect.flip(paying)).message).toMatch(/approve is not payable/)
    expect(Cause.pretty(yield* Effect.cause(usdc.read.decimals()))).toContain("Usdc.read.decimals is not faked")
  }).pipe(Effect.provide(fake))
)

it.effect("answers Multicall from the faked reads", () =>
  Effect.gen(function* () {
    const { request } = yield* Usdc
    const [balance, name] = yield* Multicall.all([request.balanceOf(alice), request.name()])
    expect(balance).toEqual(Either.right(10n))
    expect(Either.getOrThrow(Either.flip(name)).message).toBe('Reverted: "no"')
  }).pipe(Effect.provide(fake))
)

it.effect("streams the faked events, also into a checkpoint", () =>
  Effect.gen(function* () {
    const usdc = yield* Usdc
    const toAlice = yield* Stream.runCollect(usdc.events.Transfer({ to: alice }, { confirmations: 5 }))
    expect([...toAlice]).toMatchObject([{ _tag: "Added", args: { value: 3n } }])
    const names: Array<string> = []
    yield* Checkpoints.consume("all", usdc.allEvents(), (events) =>
      Effect.sync(() => names.push(...events.map((e) => e.name)))
    )
    expect(names).toEqual(["Transfer", "Approval", "Transfer"])
  }).pipe(Effect.provide(Layer.merge(fake, Checkpoints.layerMemory)))
)
