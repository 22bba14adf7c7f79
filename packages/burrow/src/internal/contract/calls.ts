import { Abi, type AbiError } from "@effect-web3/abi"
import { Address, type Hex } from "@effect-web3/primitives"
import { Effect, Either, Option } from "effect"
import { type BurrowError, NoContract, Reverted, type SendError } from "../../Errors.js"
import { Signer } from "../../Keys.js"
import type { CallTx, Input } from "../../Messages.js"
import * as Query from "../../Query.js"
import * as Transact from "../../Transact.js"
import type { Burrow } from "../grpc/connection.js"
import { CurrentParams } from "../params.js"
import { malformed } from "../payload.js"
import { outcomeOf } from "../receipt.js"
import type { Receipt } from "../receiptModel.js"
import { send } from "../sending.js"
import type { Read, Write } from "./model.js"

export interface Target {
  readonly abi: Abi.Abi
  readonly address: Address
}

const defaultGasLimit = 1_000_000n
const noSuchAddress = 23

export const isView = (method: Abi.Method): boolean => /^(view|pure)$/.test(method.stateMutability)

const withReasons = <E extends SendError>(abi: Abi.Abi, error: E): Exclude<E, Reverted> | Reverted<unknown> =>
  error instanceof Reverted
    ? new Reverted({ reason: Abi.revertDecoder(abi)(error.data), data: error.data, receipt: error.receipt })
    : (error as Exclude<E, Reverted>)

// The node takes a call of a plain account for a payment, and reports success.
const requireCode = (address: Address): Effect.Effect<void, BurrowError | NoContract, Burrow> =>
  Effect.flatMap(Query.getAccount({ Address: address }), ({ EVMCode, NativeName, WASMCode }) =>
    EVMCode === "0x" && WASMCode === "0x" && NativeName === ""
      ? new NoContract({ address, missing: "code" })
      : Effect.void
  )

const payment = (name: string, isPayable: boolean) =>
  Effect.flatMap(CurrentParams, ({ fee = 0n, value = 0n }) => {
    if (typeof value !== "bigint" || typeof fee !== "bigint" || value < 0n || fee < 0n) {
      return malformed("value and fee must be bigints from 0 up")
    }
    return value > 0n && !isPayable
      ? malformed(`${name} is not payable, and value is set`)
      : Effect.succeed({ Amount: value + fee, Fee: fee })
  })

/** Sends a CallTx from the Signer, with the ambient value, fee and gas limit. */
export const transact = (
  abi: Abi.Abi,
  callee: { readonly name: string; readonly isPayable: boolean },
  fields: Input<CallTx>
): Effect.Effect<Receipt, SendError<unknown>, Burrow | Signer> =>
  Effect.gen(function* () {
    const { Amount, Fee } = yield* payment(callee.name, callee.isPayable)
    const { gasLimit: GasLimit = defaultGasLimit } = yield* CurrentParams
    const Input = { Address: (yield* Signer).address, Amount }
    return yield* send({ type: "CallTx", payload: { ...fields, Input, GasLimit, Fee } })
  }).pipe(Effect.mapError((error) => withReasons(abi, error)))

export const write = ({ abi, address }: Target, call: Either.Either<Abi.Call, AbiError>): Write<unknown, unknown> =>
  Effect.gen(function* () {
    const { data, method } = yield* call
    yield* requireCode(address)
    const callee = { name: method.signature, isPayable: method.stateMutability === "payable" }
    const receipt = yield* transact(abi, callee, { Address: address, Data: data })
    return { ...receipt, result: Either.getRight(method.decodeResult(receipt.returnData)) }
  })

export const simulate = ({ abi, address }: Target, call: Either.Either<Abi.Call, AbiError>): Read<unknown, unknown> =>
  Effect.gen(function* () {
    const { data, method } = yield* call
    const { from, gasLimit } = yield* CurrentParams
    // The caller must exist, and the zero address always does.
    const caller: Hex = from ?? Option.getOrUndefined(yield* Effect.serviceOption(Signer))?.address ?? Address.zero
    const { Amount, Fee } = isView(method)
      ? { Amount: 0n, Fee: 0n }
      : yield* payment(method.signature, method.stateMutability === "payable")
    if (Amount > Fee) return yield* malformed("The node would simulate this call without its value")
    const Input = { Address: caller, Amount }
    const execution = yield* Transact.callTxSim({ Input, Address: address, GasLimit: gasLimit, Fee, Data: data })
    const outcome = outcomeOf(execution, false)
    const mayLackCode = Either.match(outcome, {
      onLeft: () => execution.Exception?.Code === noSuchAddress,
      onRight: ({ returnData }) => returnData === "0x"
    })
    if (mayLackCode) yield* requireCode(address)
    const { returnData } = yield* Either.mapLeft(outcome, (error) => withReasons(abi, error))
    return yield* method.decodeResult(returnData)
  })
