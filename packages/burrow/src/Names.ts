import { Effect, Either, Exit, Option, type Stream } from "effect"
import type { BurrowError, InvalidTransaction, SendError } from "./Errors.js"
import type { Where } from "./internal/condition.js"
import type { Burrow } from "./internal/grpc/connection.js"
import { CurrentParams } from "./internal/params.js"
import { malformed } from "./internal/payload.js"
import type { Receipt } from "./internal/receiptModel.js"
import { send } from "./internal/sending.js"
import { Signer } from "./Keys.js"
import type { Entry } from "./Messages.js"
import * as Query from "./Query.js"

const rules = {
  name: { most: 64, stranger: /[^A-Za-z0-9._/:;<=>?@]/u, allowed: "letters, digits and ._/:;<=>?@" },
  data: {
    most: 65_536,
    stranger: /[^A-Za-z0-9 \t\n_/\-+"':,.{}()[\]]/u,
    allowed: `letters, digits, space, tab, newline and _/-+"':,.{}()[]`
  }
}

const checked = (what: keyof typeof rules, text: string): Either.Either<string, InvalidTransaction> => {
  const { allowed, most, stranger } = rules[what]
  const refuse = (detail: string) => Either.left(malformed(`The ${what} ${detail}`))
  if (typeof text !== "string") return refuse("must be a string")
  if (what === "name" && text === "") return refuse("is empty")
  if (text.length > most) return refuse(`has ${text.length} characters, and may have ${most}`)
  const found = stranger.exec(text)
  return found
    ? refuse(`has ${JSON.stringify(found[0])} at ${found.index}. It may have ${allowed}`)
    : Either.right(text)
}

const shortestLease = 5
const overheadBytes = 32
const notFound = 5

/** What it costs to keep this data for this many blocks, without the fee. */
export const cost = (data: string, blocks: bigint | number): Either.Either<bigint, InvalidTransaction> =>
  (typeof blocks === "bigint" || Number.isSafeInteger(blocks)) && blocks >= shortestLease
    ? Either.map(checked("data", data), ({ length }) => BigInt(length + overheadBytes) * BigInt(blocks))
    : Either.left(malformed(`A lease is a whole number of blocks, and at least ${shortestLease}`))

/** A name's entry. `Expires` is the height at which its lease ends. */
export const get = (name: string): Effect.Effect<Option.Option<Entry>, BurrowError, Burrow> =>
  Effect.catchIf(
    Effect.asSome(Query.getName({ Name: name })),
    (error) => error._tag === "NodeError" && error.code === notFound,
    () => Effect.succeed(Option.none())
  )

/** The entries that match, by the tags `Name`, `Data`, `Owner` and `Expires`. */
export const list = (where?: Where | string): Stream.Stream<Entry, BurrowError, Burrow> =>
  Query.listNames({ Query: where })

const change = (name: string, Data: string, price: bigint) =>
  Effect.gen(function* () {
    const Name = yield* checked("name", name)
    const { address } = yield* Signer
    const { fee = 0n } = yield* CurrentParams
    const Input = { Address: address, Amount: price + BigInt(fee) }
    return yield* send({ type: "NameTx", payload: { Input, Name, Data, Fee: fee } })
  })

/** Stores data under a name, and pays for this many blocks. */
export const set = (
  name: string,
  data: string,
  lease: { readonly blocks: bigint | number }
): Effect.Effect<Receipt, SendError, Burrow | Signer> =>
  Effect.flatMap(Exit.fromEither(cost(data, lease.blocks)), (price) => change(name, data, price))

/** Deletes a name that the Signer owns. */
export const remove = (name: string): Effect.Effect<Receipt, SendError, Burrow | Signer> => change(name, "", 0n)
