import { readdir, stat } from "node:fs/promises"
import { basename, dirname, join } from "node:path"
import { Deployments } from "@effect-web3/deploy"
import { Provider } from "@effect-web3/provider"
import { Array as Arr, Console, Effect } from "effect"
import { CliError } from "../CliError.js"
import { describeChain, onNode, type Target, urlsOf } from "../deploy/chain.js"
import { shown } from "../deploy/report.js"
import { onDisk } from "../files.js"
import { count, logToStderr, table, toJson } from "../terminal.js"
import { checkOnChain, lookUp, type Mined } from "./check.js"
import type { Candidate, Entry, Reader } from "./entry.js"
import { isBroadcast, readFoundry } from "./foundry.js"
import { isNetwork, readHardhatDeploy } from "./hardhatDeploy.js"
import { isIgnition, readIgnition } from "./ignition.js"

export interface ImportOptions extends Target {
  readonly source: string
  readonly rename: ReadonlyArray<string>
}

type Source = readonly [path: string, reader: Reader]

// Foundry's `cache` has files of the same names as its broadcasts, and `lib` has other projects'.
const passedOver = /^(\..*|node_modules|dry-run|cache|lib|out|artifacts)$/

/** As deep as `ignition/deployments/chain-1` and `broadcast/Deploy.s.sol/1` are in a project. */
const deepest = 3

const sourcesIn = async (folder: string, depth = 0): Promise<ReadonlyArray<Source>> => {
  if (isIgnition(folder)) return [[folder, readIgnition]]
  if (isNetwork(folder)) return [[folder, readHardhatDeploy]]
  const entries = await readdir(folder, { withFileTypes: true })
  const isRunFolder = depth === 0 || /^\d+$|-latest$/.test(basename(folder))
  if (isRunFolder && entries.some(({ name }) => isBroadcast(name))) return [[folder, readFoundry]]
  const folders = entries.filter((entry) => depth < deepest && entry.isDirectory() && !passedOver.test(entry.name))
  const inside = folders.map(({ name }) => name).sort()
  return (await Promise.all(inside.map((name) => sourcesIn(join(folder, name), depth + 1)))).flat()
}

const sourcesAt = async (path: string): Promise<ReadonlyArray<Source>> => {
  const stats = await stat(path).catch(() => undefined)
  if (stats === undefined) throw new Error(`${path}: There is no such file or folder.`)
  if (stats.isDirectory()) return sourcesIn(path)
  if (isIgnition(dirname(path)) || isNetwork(dirname(path))) throw new Error(`Give the folder that ${path} is in.`)
  return [[path, readFoundry]]
}

/** Contracts that share a name all get their full ones, so that a script cannot mean the wrong one. */
const nameAll = (
  found: ReadonlyArray<Entry>,
  renames: ReadonlyArray<string>
): Effect.Effect<ReadonlyArray<Entry>, CliError> =>
  Effect.gen(function* () {
    const groups = Object.values(Arr.groupBy(found, ({ name }) => `:${name}`))
    const entries = groups.flatMap((group) => {
      const distinct = Arr.dedupeWith(
        [...group].sort((a, b) => b.candidates.length - a.candidates.length),
        (a, b) => a.address === b.address
      )
      return distinct.length === 1
        ? distinct
        : distinct.map((entry) => ({ ...entry, name: entry.fullName ?? entry.name }))
    })
    const names = new Map<string, string>()
    for (const rename of renames) {
      const [, old, name] = /^(.+?)=(.+)$/.exec(rename) ?? []
      if (!entries.some((entry) => entry.name === old)) {
        const known = entries.map((entry) => entry.name).join(", ")
        return yield* new CliError({ message: `--rename ${rename}: Expected OLD=NEW, where OLD is one of ${known}.` })
      }
      names.set(old!, name!)
    }
    return entries.map((entry) => ({ ...entry, name: names.get(entry.name) ?? entry.name }))
  })

const importAll = ({ directory, json, rename, source }: ImportOptions) =>
  Effect.gen(function* () {
    const sources = yield* onDisk(() => sourcesAt(source))
    const chain = yield* describeChain
    const found = (yield* Effect.forEach(sources, ([path, read]) => read(path, chain.id))).flat()
    if (found.length === 0) {
      const what =
        sources.length > 0 ? `no contract on ${chain.label}` : "no files of Foundry, hardhat-deploy or Ignition"
      return yield* new CliError({ message: `${source} has ${what}.` })
    }
    const entries = yield* nameAll(found, rename)
    const { records, save } = yield* Deployments.open(directory)
    const mined = new Map<string, Mined | undefined>()
    const find = (candidate: Candidate) =>
      Effect.gen(function* () {
        if (!mined.has(candidate.hash)) mined.set(candidate.hash, yield* lookUp(candidate))
        return mined.get(candidate.hash)
      })

    const outcomeOf = (entry: Entry) =>
      Effect.gen(function* () {
        const { address, name } = entry
        const refused = (problem: string) => ({ name, address, status: "refused", problem })
        const present = records.get(name)
        if (present?.kind === "contract" && present.address === address) return { name, address, status: "skipped" }
        if (present) return refused("the records have something else of this name: use --rename")
        if (!Deployments.isName(name)) return refused("a record cannot have this name: use --rename")
        const record = yield* checkOnChain(entry, find)
        if (typeof record === "string") return refused(record)
        return yield* Effect.as(save(name, record), { name, address, status: "imported" })
      })
    const outcomes: ReadonlyArray<Pick<Entry, "name" | "address"> & { status: string; problem?: string }> =
      yield* Effect.forEach(entries, outcomeOf)

    const rows = outcomes.map(({ address, name, problem, status }) => [
      name,
      shown(address),
      problem ? `${status}: ${problem}` : status
    ])
    yield* Console.log(
      json
        ? toJson({ event: "imported", chainId: chain.id, contracts: outcomes })
        : table([["NAME", "ADDRESS", "STATUS"], ...rows])
    )
    const refused = outcomes.filter(({ problem }) => problem).length
    if (refused > 0) return yield* new CliError({ message: `${count(refused, "contract")} could not be imported.` })
  })

export const importRecords = (options: ImportOptions) =>
  Effect.flatMap(urlsOf(options), (urls) =>
    importAll(options).pipe(Effect.scoped, Effect.provide([Provider.layerConfig, logToStderr]), onNode(urls))
  )
