// From an entry to a record, by what the chain shows.
import { type Deploy, Deployments } from "@effect-web3/deploy"
import { Address, Hex } from "@effect-web3/primitives"
import { Eth, type Provider, type ProviderError } from "@effect-web3/provider"
import { Effect, Option } from "effect"
import type { Candidate, Entry } from "./entry.js"

type Rpc<A> = Effect.Effect<A, ProviderError, Provider.Provider>

/** What a mined transaction created by itself or through the CREATE2 proxy, if it did. */
export interface Mined {
  readonly transaction: Deploy.RecordedTransaction
  readonly value: bigint
  readonly creation: { readonly address: Address; readonly initCode: Hex; readonly salt?: Hex } | undefined
}

export const lookUp = ({ hash, ...candidate }: Candidate): Rpc<Mined | undefined> =>
  Effect.gen(function* () {
    const receipt = Option.getOrUndefined(yield* Eth.getTransactionReceipt(hash))
    const blockHash = receipt?.blockHash ?? candidate.blockHash
    if (!blockHash || receipt?.status === "reverted") return undefined
    const block = Option.getOrUndefined(yield* Eth.getBlockByHash(blockHash, true))
    const found = block?.transactions.find((transaction) => transaction.hash === hash)
    if (!block || !found) return undefined
    const { from, input, nonce, to, value = 0n } = found
    const [salt, initCode] = [input.slice(0, 66) as Hex, `0x${input.slice(66)}` as const]
    const creation = !to
      ? { address: receipt?.contractAddress ?? Address.fromCreate({ from, nonce }), initCode: input }
      : to === Deployments.factory && Hex.size(salt) === 32
        ? { address: Address.fromCreate2({ from: to, salt, initCode }), initCode, salt }
        : undefined
    const gasUsed = receipt?.gasUsed ?? candidate.gasUsed ?? 0n
    return { transaction: { hash, from, blockNumber: block.number, blockHash, gasUsed }, value, creation }
  })

/** The record of an entry, or why the chain does not bear it out. */
export const checkOnChain = (
  { address, candidates, mayBeIndirect, ...entry }: Entry,
  find: (candidate: Candidate) => Rpc<Mined | undefined>
): Rpc<Deploy.ContractRecord | string> =>
  Effect.gen(function* () {
    const code = yield* Eth.getCode(address, "latest")
    if (code === "0x") return "the chain has no code there"
    const known = { kind: "contract", origin: "imported", address, arguments: entry.arguments } as const
    let isPlausible = candidates.length === 0
    for (const candidate of candidates) {
      const mined = yield* find(candidate)
      if (mined?.creation?.address === address) {
        const { initCode, salt } = mined.creation
        const hashes = { bytecodeHash: Hex.keccak256(initCode), logicHash: Deployments.logicHashOf(initCode) }
        return { ...known, ...hashes, salt, value: mined.value || undefined, transaction: mined.transaction }
      }
      isPlausible ||= mayBeIndirect === true && mined !== undefined && mined.creation === undefined
    }
    return isPlausible
      ? { ...known, bytecodeHash: Hex.keccak256(code) }
      : "the chain has no transaction of the file's that created it"
  })
