import { mkdir, realpath, rm, writeFile } from "node:fs/promises"
import { join } from "node:path"
import { FileLock, Journal } from "@effect-web3/journal"
import { Eth, Provider } from "@effect-web3/provider"
import { Context, Effect, Layer, Option, Predicate } from "effect"
import { DeployError } from "../Errors.js"
import { onDisk, readIfThere, replace } from "./disk.js"
import * as RecordFile from "./recordFile.js"
import type { AnyRecord, Contents, Proposal } from "./records.js"
import { type Status, verify } from "./verify.js"

/** The records of a run, checked against the chain, and the Journal of what is not recorded yet. */
export interface Store extends Contents {
  /** A record takes the place of its name's proposal. */
  readonly save: (name: string, record: AnyRecord) => Effect.Effect<void, DeployError>
  readonly propose: (proposals: ReadonlyMap<string, Proposal>) => Effect.Effect<void, DeployError>
  readonly withdraw: (name: string) => Effect.Effect<void, DeployError>
  readonly journal: Journal.Journal
  /** The names whose records a reset of a local chain has voided. */
  readonly voided: ReadonlyArray<string>
}

export const isLocal = (chainId: number): boolean => chainId === 31337 || chainId === 1337

const openJournal = (layer: ReturnType<typeof Journal.layerFile>) =>
  Effect.map(Layer.build(layer), Context.get(Journal.Journal))

/** One lock covers every chain, and outlives a Journal that is discarded. */
const lockRun = (directory: string, state: string) =>
  Effect.gen(function* () {
    const path = join(yield* onDisk(() => realpath(state)), "run")
    const isLocked = yield* Effect.mapError(
      FileLock.acquire(path),
      ({ message }) => new DeployError({ reason: "Unavailable", message: `Cannot lock ${directory}: ${message}` })
    )
    if (isLocked) return
    return yield* new DeployError({
      reason: "Locked",
      message: `Another deploy is running in ${directory}. Wait for it to end.`
    })
  })

const refusal = (directory: string, chainId: number, { name, problem, state }: Status): DeployError => {
  const file = RecordFile.fileOf(directory, chainId)
  const advice =
    state === "Missing"
      ? `Check that the node is in sync. If the chain was reset, delete that file and ${join(directory, ".state", String(chainId))}.`
      : "Mend the record, or restore it from version control."
  const redo = `To do it again, use --redo ${JSON.stringify(name)}.`
  return new DeployError({
    reason: "NotOnChain",
    message: `${file} records ${JSON.stringify(name)}, but ${problem}.\n${advice}\n${redo}`
  })
}

/** Only a local chain is taken to have been reset. Elsewhere a lagging node must not cause a second deploy. */
const loadChecked = (directory: string, chainId: number, redo: ReadonlySet<string>) =>
  Effect.gen(function* () {
    const { proposals, records } = yield* RecordFile.read(directory, chainId)
    const statuses = yield* verify(records)
    const isVoid = ({ state }: Status) => state === "Missing" && isLocal(chainId)
    const refused = statuses.find((status) => status.state !== "OnChain" && !isVoid(status) && !redo.has(status.name))
    if (refused !== undefined) return yield* refusal(directory, chainId, refused)
    return {
      records: new Map(statuses.filter((status) => !isVoid(status)).map(({ name, record }) => [name, record])),
      proposals: new Map(statuses.some(isVoid) ? [] : proposals),
      voided: statuses.filter(isVoid).map(({ name }) => name)
    }
  })

/** A block that the Journal's chain had. If this chain lacks it, the Journal is of a chain that is gone. */
const anchorIn = (folder: string) => {
  const file = join(folder, "anchor")
  const textAt = (block: bigint | "latest") =>
    Effect.map(
      Eth.getBlockByNumber(block),
      Option.match({ onNone: () => "", onSome: ({ hash, number }) => `${number} ${hash}` })
    )
  return {
    holds: Effect.gen(function* () {
      const text = (yield* readIfThere(file)) ?? ""
      const number = /^\d+/.exec(text)?.[0]
      return number === undefined || (yield* textAt(BigInt(number))) === text
    }),
    renew: Effect.flatMap(textAt("latest"), (text) => replace(file, text))
  }
}

/** Whether the node says that it is a fork, as anvil and Hardhat do. A fork has the id of the chain that it copies. */
const isFork: Effect.Effect<boolean, never, Provider.Provider> = Effect.flatMap(Provider.Provider, ({ request }) =>
  Effect.match(request("hardhat_metadata", []), {
    onFailure: () => false,
    onSuccess: (metadata) =>
      Predicate.hasProperty(metadata, "forkedNetwork") && Predicate.isRecord(metadata.forkedNetwork)
  })
)

type Loaded = Effect.Effect.Success<ReturnType<typeof loadChecked>>

const storeOf = (loaded: Loaded, journal: Journal.Journal, write: Effect.Effect<void, DeployError>): Store => {
  const { proposals, records } = loaded
  const change = (how: () => unknown) => Effect.zipRight(Effect.sync(how), write)
  return {
    ...loaded,
    journal,
    save: (name, record) => change(() => [records.set(name, record), proposals.delete(name)]),
    propose: (added) => change(() => Array.from(added, ([name, proposal]) => proposals.set(name, proposal))),
    withdraw: (name) => change(() => proposals.delete(name))
  }
}

export const onFiles = (directory: string, chainId: number, redo: ReadonlySet<string>) =>
  Effect.gen(function* () {
    const state = join(directory, ".state")
    const file = RecordFile.fileOf(directory, chainId)
    // What is signed for a fork is valid on the real chain too, so it is kept where no real run looks.
    const isRehearsal = !isLocal(chainId) && (yield* isFork)
    const folder = join(state, isRehearsal ? `${chainId}-fork` : String(chainId))
    yield* onDisk(async () => {
      await mkdir(state, { recursive: true })
      await writeFile(join(state, ".gitignore"), "*\n")
    })
    yield* lockRun(directory, state)
    if (isRehearsal) {
      yield* Effect.logWarning(
        `This node is a fork, and its records go to ${file}. Rehearse with --dry-run, or in another --directory.`
      )
    }

    const loaded = yield* loadChecked(directory, chainId, redo)
    const write = Effect.suspend(() => replace(file, RecordFile.encode(loaded, chainId))).pipe(
      (yield* Effect.makeSemaphore(1)).withPermits(1)
    )

    const anchor = anchorIn(folder)
    const mayBeReset = isLocal(chainId) || isRehearsal
    const wasReset = mayBeReset && (loaded.voided.length > 0 || !(yield* anchor.holds))
    if (wasReset) yield* onDisk(() => rm(folder, { recursive: true, force: true }))
    // Left in the file, void records would make the next run discard this run's Journal too.
    if (loaded.voided.length > 0) yield* write
    yield* onDisk(() => mkdir(folder, { recursive: true }))
    if (mayBeReset) yield* anchor.renew
    return storeOf(loaded, yield* openJournal(Journal.layerFile(join(folder, "journal"))), write)
  })

export const inMemory = (directory: string, chainId: number, redo: ReadonlySet<string>) =>
  Effect.zipWith(loadChecked(directory, chainId, redo), openJournal(Journal.layerMemory), (loaded, journal) =>
    storeOf(loaded, journal, Effect.void)
  )
