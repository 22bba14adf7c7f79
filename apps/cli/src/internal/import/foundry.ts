// broadcast/<Script>/<chainId>/run-*.json, and the run.json of a script on several chains.
import { readdir, stat } from "node:fs/promises"
import { basename, dirname, join } from "node:path"
import { Address } from "@effect-web3/primitives"
import { Effect, Schema } from "effect"
import { onDisk } from "../files.js"
import { type Candidate, type Entry, gasOf, Hash, maybe, type Reader, readJson } from "./entry.js"

const Run = Schema.Struct({
  chain: Schema.Number,
  transactions: Schema.Array(
    Schema.Struct({
      hash: maybe(Hash),
      // A creation that was passed over would give its name to the next of its kind.
      transactionType: Schema.String.pipe(Schema.pattern(/^(\w*CALL\w*|CREATE2?)$/)),
      contractName: maybe(Schema.String),
      contractAddress: maybe(Address.Schema),
      arguments: maybe(Schema.Array(Schema.Unknown))
    })
  ),
  receipts: Schema.Array(
    Schema.Struct({
      transactionHash: Hash,
      blockHash: maybe(Hash),
      contractAddress: maybe(Address.Schema),
      gasUsed: Schema.optional(Schema.Unknown)
    })
  )
})

const File = Schema.Union(Run, Schema.Struct({ deployments: Schema.Array(Run) }))

export const isBroadcast = (name: string): boolean => /^[\w$]+-(latest|\d+)\.json$|^run\.json$/i.test(name)

/** Foundry may give one transaction the hash of another, so any hash of the run may be a creation's. */
const entriesOf = ({ receipts, transactions }: typeof Run.Type, script: string): ReadonlyArray<Entry> => {
  const mined = receipts.map(({ gasUsed, transactionHash: hash, ...rest }) => ({
    hash,
    gasUsed: gasOf(gasUsed),
    ...rest
  }))
  const sent = transactions.flatMap(({ hash }): Candidate | [] => (hash ? { hash } : []))
  const seen = new Map<string, number>()
  return transactions.flatMap(({ arguments: args, contractAddress: address, contractName, hash, transactionType }) => {
    if (!address || !hash || !transactionType.startsWith("CREATE")) return []
    const base = contractName ?? `Contract_${address.slice(2, 10)}`
    const ordinal = seen.set(base, (seen.get(base) ?? 0) + 1).get(base)!
    const name = ordinal > 1 ? `${base}_${ordinal}` : base
    const candidates = [
      ...mined.filter((candidate) => candidate.contractAddress === address || candidate.hash === hash),
      ...mined,
      ...sent
    ]
    return { name, fullName: `${script}#${name}`, address, arguments: args ?? [], candidates }
  })
}

/** Oldest first. A run's file is named by its time, and `latest` sorts after the digits. */
const filesAt = async (path: string): Promise<ReadonlyArray<string>> => {
  if (!(await stat(path)).isDirectory()) return [path]
  const timeOf = (name: string) => Number(/-(\d+)\.json$/i.exec(name)?.[1] ?? Number.MAX_SAFE_INTEGER)
  const names = (await readdir(path)).filter(isBroadcast).sort((a, b) => timeOf(a) - timeOf(b))
  return names.map((name) => join(path, name))
}

/** Of a script's runs, the last that created a name counts. */
export const readFoundry: Reader = (path, chainId) =>
  Effect.gen(function* () {
    const latest = new Map<string, Entry>()
    for (const file of yield* onDisk(() => filesAt(path))) {
      const json = yield* readJson(File, file)
      const script = basename("deployments" in json ? dirname(file) : dirname(dirname(file))).replace(/\..*/, "")
      const runs = ("deployments" in json ? json.deployments : [json]).filter(({ chain }) => chain === chainId)
      for (const entry of runs.flatMap((run) => entriesOf(run, script))) latest.set(entry.name, entry)
    }
    return [...latest.values()]
  })
