import { join } from "node:path"
import { Address, Hex } from "@effect-web3/primitives"
import type { Authorization } from "@effect-web3/transaction"
import { Effect, Either, ParseResult, Predicate, Schema } from "effect"
import { DeployError } from "../Errors.js"
import { readIfThere } from "./disk.js"

/** The mined transaction of a record. */
export interface RecordedTransaction {
  readonly hash: Hex
  readonly from: Address
  readonly blockNumber: bigint
  readonly blockHash: Hex
  readonly gasUsed: bigint
}

/** What `Deploy.contract` did. */
export interface ContractRecord {
  readonly kind: "contract"
  readonly address: Address
  /** The constructor's arguments as JSON, with each bigint as decimal text. */
  readonly arguments: ReadonlyArray<unknown>
  /** Of the creation code, with its libraries linked. */
  readonly bytecodeHash: Hex
  readonly libraries?: Readonly<Record<string, Address>> | undefined
  readonly salt?: Hex | undefined
  readonly value?: bigint | undefined
  /** Absent when the contract was at its CREATE2 address already. */
  readonly transaction?: RecordedTransaction | undefined
}

/** What `Deploy.step` did. */
export interface StepRecord {
  readonly kind: "step"
  readonly to: Address | null
  readonly data: Hex
  readonly value?: bigint | undefined
  readonly authorizationList?: ReadonlyArray<Authorization> | undefined
  readonly transaction: RecordedTransaction
}

export type AnyRecord = ContractRecord | StepRecord

export type Records = ReadonlyMap<string, AnyRecord>

const version = 1

const Count = Schema.NonNegativeInt

const Word = Hex.Schema.pipe(Schema.filter((hex) => Hex.size(hex) === 32 || "Expected 32 bytes"))

const Small = Schema.compose(Count, Schema.BigIntFromNumber)

const Wei = Schema.compose(Schema.String.pipe(Schema.pattern(/^\d{1,78}$/)), Schema.BigInt)

const Transaction = Schema.Struct({
  hash: Word,
  from: Address.Schema,
  blockNumber: Small,
  blockHash: Word,
  gasUsed: Small
})

const RecordSchema = Schema.Union(
  Schema.Struct({
    kind: Schema.Literal("contract"),
    address: Address.Schema,
    arguments: Schema.Array(Schema.Unknown),
    bytecodeHash: Word,
    libraries: Schema.optional(Schema.Record({ key: Schema.String, value: Address.Schema })),
    salt: Schema.optional(Word),
    value: Schema.optional(Wei),
    transaction: Schema.optional(Transaction)
  }).pipe(Schema.filter(({ salt, transaction }) => (salt ?? transaction) !== undefined || "It has no transaction")),
  Schema.Struct({
    kind: Schema.Literal("step"),
    to: Schema.NullOr(Address.Schema),
    data: Hex.Schema,
    value: Schema.optional(Wei),
    authorizationList: Schema.optional(
      Schema.Array(
        Schema.Struct({ chainId: Count, address: Address.Schema, nonce: Count, yParity: Count, r: Word, s: Word })
      )
    ),
    transaction: Transaction
  })
)

/** Names are keys in a JSON file and lines on a terminal. */
export const isName = (name: unknown): name is string =>
  typeof name === "string" && /^[^\p{C}]{1,200}$/u.test(name) && name !== "__proto__"

const FileSchema = Schema.Struct({
  version: Schema.Literal(version),
  chainId: Count,
  records: Schema.Record({ key: Schema.String.pipe(Schema.filter(isName)), value: RecordSchema })
})

export const fileOf = (directory: string, chainId: number): string => join(directory, `${chainId}.json`)

const deepest = 256

/** What `JSON.parse` lets through in valid JSON, and the next write would lose or choke on. */
const flawIn = (text: string): string | undefined => {
  const open: Array<Set<string>> = []
  for (const [token, quoted, colon] of text.matchAll(/("[^"\\]*(?:\\.[^"\\]*)*")(\s*:)?|[[\]{}]/g)) {
    if (token === "}" || token === "]") open.pop()
    else if (quoted === undefined && open.push(new Set()) > deepest) return "is nested too deeply"
    if (colon === undefined) continue
    const [key, keys] = [JSON.parse(quoted!), open.at(-1)!]
    if (keys.has(key)) return `has ${quoted!.slice(0, 200)} twice, as a merge may leave it`
    keys.add(key)
  }
  return undefined
}

const decode = (text: string, file: string, chainId: number): Either.Either<Records, DeployError> =>
  Either.gen(function* () {
    const corrupt = (problem: string) =>
      new DeployError({
        reason: "Corrupt",
        message: `${file} ${problem}.\nMend it, or restore it from version control.`
      })
    const json: unknown = yield* Either.try({
      try: () => JSON.parse(text),
      catch: () => corrupt("is not valid JSON: it may be cut short, or have a merge conflict")
    })
    if (Predicate.isRecord(json) && typeof json.version === "number" && json.version > version) {
      const message = `${file} has format ${json.version}, and this effect-web3 reads format ${version}. Upgrade it.`
      return yield* Either.left(new DeployError({ reason: "NewerVersion", message }))
    }
    const flaw = flawIn(text)
    if (flaw !== undefined) return yield* Either.left(corrupt(flaw))
    // A field that is not known would be lost at the next write.
    const decoded = yield* Either.mapLeft(
      Schema.decodeUnknownEither(FileSchema)(json, { onExcessProperty: "error" }),
      (error) => {
        const { message, path } = ParseResult.ArrayFormatter.formatErrorSync(error)[0]!
        return corrupt(`is damaged at ${path.join(".") || "its top"}: ${message.slice(0, 200)}`)
      }
    )
    if (decoded.chainId !== chainId) return yield* Either.left(corrupt(`says that it is for chain ${decoded.chainId}`))
    return new Map(Object.entries(decoded.records))
  })

export const read = (directory: string, chainId: number): Effect.Effect<Records, DeployError> => {
  const file = fileOf(directory, chainId)
  return Effect.flatMap(readIfThere(file), (text) =>
    text === undefined ? Effect.succeed<Records>(new Map()) : decode(text, file, chainId)
  )
}

/** Sorted and without times, so that a diff shows only what was done. */
export const encode = (records: Records, chainId: number): string => {
  const sorted = Object.fromEntries([...records].sort(([a], [b]) => (a < b ? -1 : 1)))
  return `${JSON.stringify(Schema.encodeSync(FileSchema)({ version, chainId, records: sorted }), null, 2)}\n`
}
