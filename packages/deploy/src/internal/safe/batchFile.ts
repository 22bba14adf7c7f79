// The file that Safe's Transaction Builder imports.
import { readdir, rm } from "node:fs/promises"
import { join } from "node:path"
import { Address, Hex } from "@effect-web3/primitives"
import { type Effect, Predicate } from "effect"
import type { DeployError } from "../../Errors.js"
import { onDisk } from "../disk.js"
import type { Proposal } from "../records.js"

export const batchFileOf = (directory: string, chainId: number, safe: Address): string =>
  join(directory, `${chainId}.safe-${safe}.json`)

/** A batch that has been executed must not be there to be imported again. A run writes anew what still waits. */
export const discardBatchFiles = (directory: string, chainId: number): Effect.Effect<void, DeployError> =>
  onDisk(async () => {
    const isBatch = new RegExp(`^${chainId}\\.safe-0x[0-9a-f]{40}\\.json$`)
    for (const name of await readdir(directory)) if (isBatch.test(name)) await rm(join(directory, name))
  })

/** The text that the Transaction Builder hashes: of an object, its sorted keys and then each value with a comma. */
const canonical = (json: unknown): string => {
  if (Array.isArray(json)) return `[${json.map(canonical)}]`
  if (!Predicate.isRecord(json)) return JSON.stringify(json)
  const keys = Object.keys(json).sort()
  return `{${JSON.stringify(keys)}${keys.map((key) => `${canonical(json[key])},`).join("")}}`
}

export const encodeBatch = (chainId: number, calls: ReadonlyMap<string, Proposal>, createdAt: number): string => {
  const proposals = [...calls.values()]
  const batch = {
    version: "1.0",
    chainId: String(chainId),
    createdAt,
    meta: {
      // The checksum leaves out the name, which a person may change.
      name: null,
      description: [...calls.keys()].join(", "),
      createdFromSafeAddress: Address.checksum(proposals[0]!.safe)
    },
    transactions: proposals.map(({ data, to, value = 0n }) => ({
      to: Address.checksum(to),
      value: String(value),
      data
    }))
  }
  const checksum = Hex.keccak256(Hex.fromText(canonical(batch)))
  return `${JSON.stringify({ ...batch, meta: { ...batch.meta, name: "effect-web3 deploy", checksum } }, null, 2)}\n`
}
