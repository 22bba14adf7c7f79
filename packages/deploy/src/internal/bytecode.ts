import { Hex } from "@effect-web3/primitives"
import { Eth, type Provider, type ProviderError } from "@effect-web3/provider"
import { Effect, Option } from "effect"
import type { ContractRecord } from "./records.js"

// The IPFS or Swarm hash in solc's CBOR trailer. A factory's code has one more for each contract that it creates.
const metadataHash = /(a[1-3](?:646970667358221220|65627a7a723[01]5820))[0-9a-f]{64}(?=64736f6c63|6c6578706572|0029)/g

/** Code with zeros for the hash of its sources, which a comment or a file's name changes. */
export const withoutMetadata = (code: string): string => code.replace(metadataHash, `$1${"0".repeat(64)}`)

export const logicHashOf = (initCode: Hex): Hex => Hex.keccak256(withoutMetadata(initCode) as Hex)

/** The creation code and the arguments that a record's transaction carried, if the node still has it. */
export const initCodeOf = ({
  salt,
  transaction
}: ContractRecord): Effect.Effect<Hex | undefined, ProviderError, Provider.Provider> =>
  Effect.gen(function* () {
    if (transaction === undefined) return undefined
    const indexed = Option.getOrUndefined(yield* Eth.getTransactionByHash(transaction.hash))
    const block = indexed ? undefined : Option.getOrUndefined(yield* Eth.getBlockByHash(transaction.blockHash, true))
    const input = (indexed ?? block?.transactions.find(({ hash }) => hash === transaction.hash))?.input
    return input && salt ? (`0x${input.slice(salt.length)}` as const) : input
  })
