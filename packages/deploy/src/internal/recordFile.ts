// The format of a chain's file of records.
import { join } from "node:path"
import { Address, Hex } from "@effect-web3/primitives"
import { Effect, Either, Exit, ParseResult, Predicate, Schema } from "effect"
import { DeployError } from "../Errors.js"
import { readIfThere } from "./disk.js"
import { type Contents, isName } from "./records.js"

/** Format 2 only adds fields, so a file of format 1 is read as it is, and becomes format 2 when it is next written. */
const version = 2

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
    logicHash: Schema.optional(Word),
    keptHash: Schema.optional(Word),
    origin: Schema.optional(Schema.Literal("existing", "imported")),
    proxy: Schema.optional(
      Schema.Struct({
        kind: Schema.Literal("uups", "transparent"),
        implementation: Address.Schema,
        next: Schema.optional(Address.Schema)
      })
    ),
    implementationOf: Schema.optional(Schema.String),
    libraries: Schema.optional(Schema.Record({ key: Schema.String, value: Address.Schema })),
    salt: Schema.optional(Word),
    value: Schema.optional(Wei),
    transaction: Schema.optional(Transaction),
    layout: Schema.optional(Schema.Object)
  }).pipe(
    Schema.filter(
      ({ origin, salt, transaction }) => (origin ?? salt ?? transaction) !== undefined || "It has no transaction"
    )
  ),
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
    safe: Schema.optional(Schema.Struct({ address: Address.Schema, nonce: Count, index: Count })),
    transaction: Transaction
  })
)

const Name = Schema.String.pipe(Schema.filter(isName))

const ProposalSchema = Schema.Struct({
  safe: Address.Schema,
  to: Address.Schema,
  data: Hex.Schema,
  value: Schema.optional(Wei),
  nonce: Count,
  blockNumber: Small
})

const FileSchema = Schema.Struct({
  version: Schema.Union(Schema.Literal(1), Schema.Literal(version)),
  chainId: Count,
  records: Schema.Record({ key: Name, value: RecordSchema }),
  proposals: Schema.optional(Schema.Record({ key: Name, value: ProposalSchema }))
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

const decode = (text: string, file: string, chainId: number): Either.Either<Contents, DeployError> =>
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
    return {
      records: new Map(Object.entries(decoded.records)),
      proposals: new Map(Object.entries(decoded.proposals ?? {}))
    }
  })

export const read = (directory: string, chainId: number): Effect.Effect<Contents, DeployError> => {
  const file = fileOf(directory, chainId)
  return Effect.flatMap(readIfThere(file), (text) =>
    text === undefined
      ? Effect.succeed<Contents>({ records: new Map(), proposals: new Map() })
      : Exit.fromEither(decode(text, file, chainId))
  )
}

const sorted = <A>(byName: ReadonlyMap<string, A>): Record<string, A> =>
  Object.fromEntries([...byName].sort(([a], [b]) => (a < b ? -1 : 1)))

/** Sorted and without times, so that a diff shows only what was done. */
export const encode = ({ proposals, records }: Contents, chainId: number): string => {
  const file = {
    version,
    chainId,
    records: sorted(records),
    ...(proposals.size > 0 && { proposals: sorted(proposals) })
  } as const
  return `${JSON.stringify(Schema.encodeSync(FileSchema)(file), null, 2)}\n`
}
