import type { Hex } from "@effect-web3/primitives"
import { Either, Predicate } from "effect"
import { InvalidTransaction } from "../Errors.js"
import type { CallTx, Input, NameTx, SendTx, TxInput, TxOutput } from "../Messages.js"
import { complete } from "./grpc/convert.js"
import { messages } from "./grpc/table.js"
import { goJson, parseExact } from "./json.js"
import { bare, prefixed } from "./text.js"

/** A transaction as it is given: its fields in any order, and zero ones or not. */
export type Transaction =
  | { readonly type: "CallTx"; readonly payload: Input<CallTx> }
  | { readonly type: "SendTx"; readonly payload: Input<SendTx> }
  | { readonly type: "NameTx"; readonly payload: Input<NameTx> }

/** A transaction with every field present. */
export type Checked =
  | { readonly type: "CallTx"; readonly payload: CallTx }
  | { readonly type: "SendTx"; readonly payload: SendTx }
  | { readonly type: "NameTx"; readonly payload: NameTx }

export const malformed = (message: string): InvalidTransaction => new InvalidTransaction({ reason: "Payload", message })

const isSupported = (type: unknown): type is Checked["type"] =>
  type === "CallTx" || type === "SendTx" || type === "NameTx"

const unsupported = () => Either.left(malformed("The type must be CallTx, SendTx or NameTx"))

export const inputsOf = (tx: Checked): ReadonlyArray<TxInput> =>
  tx.type === "SendTx" ? tx.payload.Inputs : tx.payload.Input ? [tx.payload.Input] : []

export const mapInputs = (tx: Checked, f: (input: TxInput) => TxInput): Checked =>
  tx.type === "SendTx"
    ? { type: tx.type, payload: { ...tx.payload, Inputs: tx.payload.Inputs.map(f) } }
    : ({ type: tx.type, payload: { ...tx.payload, Input: f(tx.payload.Input!) } } as Checked)

export const check = ({ payload, type }: Transaction): Either.Either<Checked, InvalidTransaction> => {
  if (!isSupported(type)) return unsupported()
  return Either.flatMap(Either.mapLeft(complete(type, payload), malformed), (completed) => {
    const tx = { type, payload: completed } as Checked
    const parties = [...inputsOf(tx), ...(tx.type === "SendTx" ? tx.payload.Outputs : [])]
    if (inputsOf(tx).length === 0) return Either.left(malformed(`A ${type} needs an input`))
    return parties.some((party) => party.Address === "0x")
      ? Either.left(malformed(`Each input and output of a ${type} needs an Address`))
      : Either.right(tx)
  })
}

const bytes = (hex: Hex) => bare(hex) || undefined
const some = <A, B>(items: ReadonlyArray<A>, f: (item: A) => B) => (items.length > 0 ? items.map(f) : undefined)
const output = ({ Address, Amount }: TxOutput) => ({ Address: bare(Address), Amount: Amount || undefined })
const input = (party: TxInput) => ({ ...output(party), Sequence: party.Sequence || undefined })

const canonical = ({ payload, type }: Checked) => {
  if (type === "SendTx") return { Inputs: some(payload.Inputs, input), Outputs: some(payload.Outputs, output) }
  const [Input, Fee] = [input(payload.Input!), payload.Fee || undefined]
  if (type === "NameTx") return { Input, Name: payload.Name || undefined, Data: payload.Data || undefined, Fee }
  return {
    Input,
    Address: bytes(payload.Address),
    GasLimit: payload.GasLimit || undefined,
    Fee,
    Data: bare(payload.Data),
    // A slip in Burrow's struct tags, which every signature now depends on.
    tags: bytes(payload.WASM),
    ContractMeta: some(payload.ContractMeta, ({ CodeHash, Meta }) => ({
      CodeHash: bare(CodeHash),
      Meta: Meta || undefined
    })),
    GasPrice: payload.GasPrice || undefined
  }
}

export const writeSignBytes = (chainId: string, tx: Checked): string =>
  goJson({ ChainID: chainId, Type: tx.type, Payload: canonical(tx) })

/** What does not fit its field is left as it is, for `check` to name. */
const fromJson = (type: string, value: unknown): unknown => {
  if (type === "bytes" && typeof value === "string") return prefixed(value)
  if (type === "uint64" && typeof value === "string" && /^\d{1,20}$/.test(value)) return BigInt(value)
  const fields = messages[type]
  if (!fields || !Predicate.isRecord(value)) return value
  return Object.fromEntries(
    Object.entries(value).map(([key, member]) => {
      const name = key === "tags" ? "WASM" : key
      const inner = (item: unknown) => (Object.hasOwn(fields, name) ? fromJson(fields[name]!.type, item) : item)
      return [name, Array.isArray(member) ? member.map(inner) : inner(member)]
    })
  )
}

export const readSignBytes = (
  text: string
): Either.Either<Transaction & { readonly chainId: string }, InvalidTransaction> => {
  const json = Either.getOrUndefined(parseExact(text))
  if (!Predicate.isRecord(json)) return Either.left(malformed("The envelope's Tx is not a JSON object"))
  if (!isSupported(json.Type)) return unsupported()
  return Either.right({ chainId: json.ChainID, type: json.Type, payload: fromJson(json.Type, json.Payload) } as never)
}
