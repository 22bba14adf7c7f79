import { join } from "node:path"
import { Address, Hex } from "@effect-web3/primitives"
import type { Receipt } from "@effect-web3/provider"
import type { Authorization } from "@effect-web3/transaction"
import { Effect, Either, Exit, ParseResult, Predicate, Schema } from "effect"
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

export const transactionOf = (receipt: Receipt, from: Address): RecordedTransaction => ({
  hash: receipt.transactionHash,
  from,
  blockNumber: receipt.blockNumber,
  blockHash: receipt.blockHash,
  gasUsed: receipt.gasUsed
})

/** Which of OpenZeppelin's proxies. */
export type ProxyKind = "uups" | "transparent"

/** What `Deploy.contract`, `proxy` or `existing` did, or what `import` found. */
export interface ContractRecord {
  readonly kind: "contract"
  readonly address: Address
  /** The constructor's arguments as JSON, with each bigint as decimal text. */
  readonly arguments: ReadonlyArray<unknown>
  /** Of the creation code, with its libraries linked. With an `origin`, of as much code as was known. */
  readonly bytecodeHash: Hex
  /** Of the creation code and its arguments, without the compiler's metadata. */
  readonly logicHash?: Hex | undefined
  /** The `logicHash` of a changed artifact, for which `keep` has accepted this contract. */
  readonly keptHash?: Hex | undefined
  /** Set when no script of this library created it. */
  readonly origin?: "existing" | "imported" | undefined
  /** `next` is the implementation of an upgrade that is under way. */
  readonly proxy?:
    | { readonly kind: ProxyKind; readonly implementation: Address; readonly next?: Address | undefined }
    | undefined
  /** The name of the proxy that it was made for. */
  readonly implementationOf?: string | undefined
  /** An implementation's storage layout, as @openzeppelin/upgrades-core gives it. */
  readonly layout?: object | undefined
  readonly libraries?: Readonly<Record<string, Address>> | undefined
  readonly salt?: Hex | undefined
  readonly value?: bigint | undefined
  /** Absent when the contract was there already. */
  readonly transaction?: RecordedTransaction | undefined
}

/** What `Deploy.step` did. */
export interface StepRecord {
  readonly kind: "step"
  readonly to: Address | null
  readonly data: Hex
  readonly value?: bigint | undefined
  readonly authorizationList?: ReadonlyArray<Authorization> | undefined
  /** The Safe that made it, the nonce of that execution, and its place among the execution's calls. */
  readonly safe?: { readonly address: Address; readonly nonce: number; readonly index: number } | undefined
  readonly transaction: RecordedTransaction
}

/** A step that a Safe has been asked to make. */
export interface Proposal {
  readonly safe: Address
  readonly to: Address
  readonly data: Hex
  readonly value?: bigint | undefined
  /** The Safe's next nonce in this block, which was before the proposal. */
  readonly nonce: number
  readonly blockNumber: bigint
}

type Content = Pick<StepRecord, "to" | "data" | "value" | "authorizationList">

const comparable = ({ authorizationList = [], data, to, value = 0n }: Content): Record<string, unknown> => ({
  to,
  value,
  data,
  authorizationList: authorizationList
    .map(({ address, chainId, nonce, r }) => [address, chainId, nonce, BigInt(r)])
    .join()
})

/** The fields in which two sends differ. */
export const differences = (first: Content, second: Content): ReadonlyArray<string> => {
  const [a, b] = [comparable(first), comparable(second)]
  return Object.keys(a).filter((field) => a[field] !== b[field])
}

export type AnyRecord = ContractRecord | StepRecord

export type Records = ReadonlyMap<string, AnyRecord>

/** What a chain's file holds. */
export interface Contents {
  readonly records: Records
  readonly proposals: ReadonlyMap<string, Proposal>
}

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

/** Names are keys in a JSON file and lines on a terminal. */
export const isName = (name: unknown): name is string =>
  typeof name === "string" && /^[^\p{C}]{1,200}$/u.test(name) && name !== "__proto__"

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
