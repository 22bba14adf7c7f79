import type { Account } from "@effect-web3/account"
import { Contract, Erc20, Erc721, Multicall } from "@effect-web3/contract"
import type { Address } from "@effect-web3/primitives"
import type { Provider, Receipt } from "@effect-web3/provider"
import { call } from "@effect-web3/send"
import type { Reverted } from "@effect-web3/transaction"
import { Effect, type Either, type Stream } from "effect"
import { expectTypeOf, it } from "vitest"

const me: Address = "0x000000000000000000000000000000000000dead"
const token = Contract.make(Erc20.abi, me)

type Any = Effect.Effect<unknown, unknown, unknown>
type Needs<T extends Any> = Effect.Effect.Context<T>
type Gives<T extends Any> = Effect.Effect.Success<T>
type Reasons<T extends Any> = Extract<Effect.Effect.Error<T>, Reverted<{ name: string }>>["reason"]["name"]

it("types arguments and results", () => {
  expectTypeOf<Gives<ReturnType<typeof token.read.decimals>>>().toEqualTypeOf<number>()
  expectTypeOf<Gives<ReturnType<typeof token.write.transfer>>>().toEqualTypeOf<Receipt>()
  const called = call(token.request.transfer(me, 1n))
  expectTypeOf<Gives<typeof called>>().toEqualTypeOf<boolean>()
  // @ts-expect-error a number is no uint256
  token.write.transfer(me, 1)
  // @ts-expect-error an argument is missing
  token.read.balanceOf()
  expectTypeOf(token.read).not.toHaveProperty("transfer")
  expectTypeOf(token.write).not.toHaveProperty("balanceOf")
  // @ts-expect-error no overload has two arguments
  Contract.make(Erc721.abi, me).write.safeTransferFrom(me, me)
  // @ts-expect-error the constructor has an argument
  Contract.deploy({ abi: ["constructor(uint8)"], bytecode: "0x00" })
})

it("names what a program needs", () => {
  expectTypeOf<Needs<ReturnType<typeof token.read.name>>>().toEqualTypeOf<Provider.Provider>()
  expectTypeOf<Needs<ReturnType<typeof token.write.approve>>>().toEqualTypeOf<Provider.Provider | Account.Account>()
  // @ts-expect-error a write needs an Account
  token.write.transfer(me, 1n) satisfies Effect.Effect<unknown, unknown, Provider.Provider>
  class Usdc extends Contract.Service<Usdc>()("Usdc", Erc20.abi) {}
  const program = Effect.flatMap(Usdc, (usdc) => Multicall.all([usdc.request.name(), usdc.request.decimals()]))
  expectTypeOf<Needs<typeof program>>().toEqualTypeOf<Usdc>()
  expectTypeOf<Either.Either.Right<Gives<typeof program>[1]>>().toEqualTypeOf<number>()
  const raw = Multicall.all([{ to: me, data: "0x" }])
  expectTypeOf<Needs<typeof raw>>().toEqualTypeOf<Provider.Provider>()
})

it("narrows reverts", () => {
  const gate = Contract.make(["function open()", "error Locked(uint8 until)", "error Gone()"], me)
  const caught = gate.write.open().pipe(Contract.catchRevert("Locked", ({ args }) => Effect.succeed(args.until)))
  expectTypeOf<Gives<typeof caught>>().toEqualTypeOf<Receipt | number>()
  expectTypeOf<Reasons<typeof caught>>().toEqualTypeOf<"Gone" | "Error" | "Panic" | "Unknown">()
  // @ts-expect-error the ABI has no such error
  gate.write.open().pipe(Contract.catchRevert("Lost", () => Effect.void))
  // @ts-expect-error it was caught already
  Contract.catchRevert(caught, "Locked", () => Effect.void)
})

it("types events and their filters", () => {
  const named = Contract.events(Erc20.abi, { names: ["Approval"] })
  expectTypeOf<Stream.Stream.Success<typeof named>["args"]["spender"]>().toEqualTypeOf<Address>()
  expectTypeOf<Stream.Stream.Success<ReturnType<typeof token.allEvents>>["name"]>().toEqualTypeOf<
    "Transfer" | "Approval"
  >()
  // @ts-expect-error the value is not indexed
  token.events.Transfer({ value: 1n })
  // @ts-expect-error the ABI has no such event
  Contract.events(Erc20.abi, { names: ["Mint"] })
})
