// deployments/<network>/.chainId, and a <Name>.json for each contract.
import { existsSync } from "node:fs"
import { readdir } from "node:fs/promises"
import { basename, join } from "node:path"
import { Address } from "@effect-web3/primitives"
import { Effect, Schema } from "effect"
import { onDisk } from "../files.js"
import { type Entry, gasOf, Hash, maybe, type Reader, readJson } from "./entry.js"

const Id = Schema.Union(Schema.Number, Schema.NumberFromString)

const Deployment = Schema.Struct({
  address: Address.Schema,
  args: maybe(Schema.Array(Schema.Unknown)),
  transactionHash: maybe(Hash),
  receipt: maybe(
    Schema.Struct({ transactionHash: maybe(Hash), blockHash: maybe(Hash), gasUsed: Schema.optional(Schema.Unknown) })
  )
})

const claimIn = (folder: string, file: string) =>
  Effect.map(readJson(Deployment, join(folder, file)), ({ address, args, receipt, transactionHash }): Entry => {
    const name = file.slice(0, -".json".length)
    const hash = receipt?.transactionHash ?? transactionHash
    const candidates = hash ? [{ hash, blockHash: receipt?.blockHash, gasUsed: gasOf(receipt?.gasUsed) }] : []
    return {
      name,
      fullName: `${basename(folder)}#${name}`,
      address,
      arguments: args ?? [],
      candidates,
      mayBeIndirect: true
    }
  })

export const isNetwork = (folder: string): boolean => existsSync(join(folder, ".chainId"))

export const readHardhatDeploy: Reader = (folder, chainId) =>
  Effect.gen(function* () {
    if ((yield* readJson(Id, join(folder, ".chainId"))) !== chainId) return []
    const files = (yield* onDisk(() => readdir(folder))).filter((name) => /^[^.].*\.json$/i.test(name))
    return yield* Effect.forEach(files.sort(), (file) => claimIn(folder, file))
  })
