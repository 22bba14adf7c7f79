import { Address, Hex } from "@effect-web3/primitives"
import { Effect, Either, Exit } from "effect"
import type { TransactionSerializable } from "viem"
import { AccountError } from "../AccountError.js"
import { viem } from "./lazy.js"
import type { Message, UnsignedTransaction } from "./model.js"

type Utils = Effect.Effect.Success<typeof viem>

/** Runs one of viem's encoders, which throw on bad input. */
export const attempt = <A>(what: string, run: () => A): Either.Either<A, AccountError> =>
  Either.try({
    try: run,
    catch: (error) =>
      new AccountError({
        reason: "InvalidPayload",
        message: `Invalid ${what}: ${String((error as Error).message).split("\n")[0]}`
      })
  })

export const encode = <A>(what: string, run: (utils: Utils) => A): Effect.Effect<A, AccountError> =>
  Effect.flatMap(viem, (utils) => Exit.fromEither(attempt(what, () => run(utils))))

export const parseAddress = (address: string): Effect.Effect<Address, AccountError> =>
  Effect.mapError(
    Exit.fromEither(Address.parse(address)),
    ({ message }) => new AccountError({ reason: "InvalidAddress", message })
  )

export const messageBytes = (message: Message): Hex =>
  typeof message === "string" ? Hex.fromText(message) : Hex.fromBytes(message)

const typeOf = (transaction: UnsignedTransaction): string => {
  if (transaction.authorizationList !== undefined) return "eip7702"
  if (transaction.blobVersionedHashes !== undefined) return "eip4844"
  if (transaction.maxFeePerGas !== undefined) return "eip1559"
  return transaction.accessList !== undefined ? "eip2930" : "legacy"
}

export const toViem = (transaction: UnsignedTransaction): TransactionSerializable =>
  ({ gas: transaction.gasLimit, type: typeOf(transaction), ...transaction }) as TransactionSerializable
