// What another tool's files say, before the chain has been asked.
import { type Address, Hex } from "@effect-web3/primitives"
import { Effect, ParseResult, Schema } from "effect"
import { CliError } from "../CliError.js"
import { onDisk, readText } from "../files.js"

/** A transaction that may have created a contract. With its block, a node that has dropped its index finds it too. */
export interface Candidate {
  readonly hash: Hex
  readonly blockHash?: Hex | null | undefined
  readonly gasUsed?: bigint | undefined
}

export interface Entry {
  readonly name: string
  /** What to call it if another contract has its name. */
  readonly fullName?: string | undefined
  readonly address: Address
  readonly arguments: ReadonlyArray<unknown>
  /** The likeliest first. There are none for a contract that the tool only used. */
  readonly candidates: ReadonlyArray<Candidate>
  /** Whether a factory of the tool's may have created it, which no transaction's own fields show. */
  readonly mayBeIndirect?: boolean | undefined
}

/** Gives the entries for a chain that are in a folder or a file. */
export type Reader = (path: string, chainId: number) => Effect.Effect<ReadonlyArray<Entry>, CliError>

/** Tools write a missing value as `null` or leave it out. */
export const maybe = <A, I>(schema: Schema.Schema<A, I>): Schema.optional<Schema.NullOr<Schema.Schema<A, I>>> =>
  Schema.optional(Schema.NullOr(schema))

export const Hash: Schema.Schema<Hex, string> = Hex.Schema.pipe(
  Schema.filter((hex) => Hex.size(hex) === 32 || "Expected 32 bytes")
)

export const gasOf = (value: unknown): bigint | undefined =>
  /^(0x[0-9a-f]{1,12}|\d{1,15})$/i.test(String(value)) ? BigInt(String(value)) : undefined

export const decodeJson = <A, I>(
  schema: Schema.Schema<A, I>,
  text: string,
  where: string
): Effect.Effect<A, CliError> =>
  Effect.try({
    try: (): unknown => JSON.parse(text),
    catch: () => new CliError({ message: `${where} is not valid JSON: it may be cut short, or have a merge conflict.` })
  }).pipe(
    Effect.flatMap((json) =>
      Effect.mapError(Schema.decodeUnknown(schema)(json), (error) => {
        const { message, path } = ParseResult.ArrayFormatter.formatErrorSync(error)[0]!
        return new CliError({
          message: `${where} is damaged at ${path.join(".") || "its top"}: ${message.slice(0, 200)}`
        })
      })
    )
  )

export const readJson = <A, I>(schema: Schema.Schema<A, I>, file: string): Effect.Effect<A, CliError> =>
  Effect.flatMap(
    onDisk(() => readText(file)),
    (text) => decodeJson(schema, text, file)
  )
