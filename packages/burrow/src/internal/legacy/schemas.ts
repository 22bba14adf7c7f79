import { Address, Hex } from "@effect-web3/primitives"
import { Option, ParseResult, Redacted, Schema as S } from "effect"
import { bare, prefixed, strikeKeys } from "../text.js"
import type * as Model from "./model.js"

const unprefixed = (checked: S.Schema<Hex, string>) =>
  S.transform(S.String, checked, { decode: (digits) => prefixed(digits), encode: (hex) => bare(hex as Hex) })

export const Bytes = unprefixed(Hex.Schema)

export const Addr = unprefixed(Address.Schema)

export const AddrOrNone = S.Union(Addr, S.transformLiteral("", "0x")) as S.Schema<Address, string>

/** JSON numbers are exact up to 2^53. Larger ones are read as strings of digits, and are never sent. */
export const Int: S.Schema<bigint, number | string> = S.transformOrFail(S.Union(S.Number, S.String), S.BigIntFromSelf, {
  decode: (value, _, ast) =>
    Number.isSafeInteger(value) || (typeof value === "string" && /^-?\d{1,20}$/.test(value))
      ? ParseResult.succeed(BigInt(value))
      : ParseResult.fail(new ParseResult.Type(ast, value, "Expected an integer that JSON holds exactly")),
  encode: (value, _, ast) =>
    value >= 0n && value <= Number.MAX_SAFE_INTEGER
      ? ParseResult.succeed(Number(value))
      : ParseResult.fail(new ParseResult.Type(ast, value, "Expected an integer from 0 to 2^53 - 1"))
})

/** The value of one field of an answer. */
export const field = <A, I>(name: string, schema: S.Schema<A, I>): S.Schema<A, unknown> =>
  S.transform(S.Struct({ [name]: schema }), S.typeSchema(schema), {
    decode: (struct) => struct[name] as A,
    encode: (value) => ({ [name]: value })
  }) as never

/** Keys, signatures and validators come as `[1, value]`. */
const first = <A, I>(schema: S.Schema<A, I>) =>
  S.transform(S.Tuple(S.Literal(1), schema), S.typeSchema(schema), {
    decode: ([, value]) => value,
    encode: (value) => [1, value] as const
  })

export const list = <A, I>(item: S.Schema<A, I>) =>
  S.transform(S.NullOr(S.Array(item)), S.typeSchema(S.Array(item)), {
    decode: (items) => items ?? [],
    encode: (items) => items
  })

const Ed25519 = first(Bytes)

export const Account = S.Struct({
  address: Addr,
  pub_key: S.NullOr(Ed25519),
  sequence: Int,
  balance: Int,
  code: Bytes,
  storage_root: Bytes,
  permissions: S.Struct({ base: S.Struct({ perms: Int, set: Int }), roles: list(S.String) })
})

export const PrivAccount = S.Struct({
  address: Addr,
  pub_key: Ed25519,
  priv_key: S.transform(Ed25519, S.RedactedFromSelf(S.typeSchema(Bytes)), {
    decode: (key) => Redacted.make(key),
    encode: (key) => Redacted.value(key)
  })
})

export const StorageItem = S.Struct({ key: Bytes, value: Bytes })

export const NameEntry = S.Struct({ name: S.String, owner: Addr, data: S.String, expires: Int })

const BlockId = S.Struct({ hash: Bytes, parts: S.Struct({ total: S.Number, hash: Bytes }) })

const Header = S.Struct({
  chain_id: S.String,
  height: Int,
  time: S.String,
  num_txs: S.Number,
  last_block_id: BlockId,
  last_commit_hash: Bytes,
  data_hash: Bytes,
  validators_hash: Bytes,
  app_hash: Bytes
})

export const BlockMeta = S.Struct({ block_id: BlockId, header: Header })

export const Block = S.Struct({ header: Header, data: S.Struct({ txs: list(Bytes) }), last_commit: S.Unknown })

export const Validators = list(
  first(field("validator", S.Struct({ address: Addr, pub_key: Ed25519, voting_power: Int, accum: Int })))
)

export const ConsensusState = S.Struct({
  height: Int,
  round: S.Number,
  step: S.Number,
  start_time: S.String,
  commit_time: S.String,
  validators: Validators,
  proposal: S.Unknown
})

export const Peer = S.Record({ key: S.String, value: S.Unknown })

// The node wants null where a user leaves the field out.
const Proof = S.optionalToOptional(S.NullOr(Ed25519), S.typeSchema(S.NullishOr(Bytes)), {
  decode: (value) => value,
  encode: (value) => Option.some(Option.getOrNull(value) ?? null)
})

const TxInput = S.Struct({ address: Addr, amount: Int, sequence: Int, signature: Proof, pub_key: Proof })

const SendTx = S.Struct({ inputs: S.Array(TxInput), outputs: S.Array(S.Struct({ address: Addr, amount: Int })) })

const callFields = S.Struct({ input: TxInput, address: AddrOrNone, gas_limit: Int, fee: Int, data: Bytes })

const NameTx = S.Struct({ input: TxInput, name: S.String, data: S.String, fee: Int })

export const CallTx = S.attachPropertySignature(callFields, "type", "CallTx")

const pair = <A, I>(code: number, body: S.Schema<A, I>) =>
  S.transform(S.Tuple(S.Literal(code), body), S.typeSchema(body), {
    decode: ([, tx]) => tx,
    encode: (tx) => [code, tx] as const
  })

/** `[type, tx]` on the wire. */
export const Tx = S.Union(
  pair(1, S.attachPropertySignature(SendTx, "type", "SendTx")),
  pair(2, CallTx),
  pair(3, S.attachPropertySignature(NameTx, "type", "NameTx"))
) as unknown as S.Schema<Model.Tx, readonly [number, Record<string, unknown>]>

export const AnyTx = S.Union(
  Tx,
  S.transform(
    S.Tuple(S.Number.pipe(S.greaterThan(3)), S.Unknown),
    S.Struct({ type: S.Literal("Other"), code: S.Number, body: S.Unknown }),
    { decode: ([code, body]) => ({ type: "Other" as const, code, body }), encode: (tx) => [tx.code, tx.body] as const }
  )
)

export const Receipt = S.Struct({
  tx_hash: Bytes,
  creates_contract: S.Union(S.transformLiteral(0, false), S.transformLiteral(1, true)),
  contract_addr: AddrOrNone
})

export const CallResult = S.Struct({ return: Bytes, gas_used: Int })

export const CallEvent = S.Struct({
  call_data: S.Struct({ caller: Addr, callee: Addr, data: Bytes, value: Int, gas: Int }),
  origin: Addr,
  tx_id: Bytes,
  return: Bytes,
  exception: S.String
})

export const TxEvent = S.Struct({ tx: AnyTx, return: Bytes, exception: S.String })

export const LogEvent = S.Struct({
  address: S.transform(S.String, Addr, { decode: (padded) => padded.slice(-40), encode: (address) => address }),
  topics: list(Bytes),
  data: Bytes,
  height: Int
})

export const describe = ({ issue }: ParseResult.ParseError): string => {
  const { message, path } = ParseResult.ArrayFormatter.formatIssueSync(issue)[0]!
  return strikeKeys(path.length > 0 ? `${path.join(".")}: ${message}` : message).slice(0, 300)
}
