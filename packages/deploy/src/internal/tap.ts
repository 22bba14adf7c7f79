import type { Hex } from "@effect-web3/primitives"
import { Provider } from "@effect-web3/provider"
import { type Journal, JournalError, type JournalFormat } from "@effect-web3/send"
import { Context, Deferred, Effect, Option } from "effect"

export type Wanted = Pick<JournalFormat.Entry, "chainId" | "content">

/** A step is any Effect, so the Journal is the one place where its send can be seen. */
export interface Tap {
  readonly journal: Journal.Journal
  /** The entry of a key, as it was last read or written. */
  readonly entry: (key: string) => JournalFormat.Entry | undefined
  /** A key under which a send goes no further than to say what it wants, before anything is estimated or signed. */
  readonly probe: (name: string, heard: Deferred.Deferred<Wanted>) => string
}

/** The names whose work the current fiber is part of, outermost first. */
export class Within extends Context.Reference<Within>()("@effect-web3/deploy/Within", {
  defaultValue: (): ReadonlyArray<string> => []
}) {}

const refuseInStep: Effect.Effect<void, JournalError> = Effect.flatMap(Within, (names) => {
  if (names.length === 0) return Effect.void
  const message = `The step "${names.at(-1)}" has a \`once\` key of its own, under which it cannot be recorded. Remove it.`
  return new JournalError({ reason: "Unavailable", message })
})

/** A dry run is on a fork. Any other Provider may be the real chain. */
const refuseOtherThan = (own: Provider.Provider): Effect.Effect<void, JournalError> =>
  Effect.flatMap(Effect.serviceOption(Provider.Provider), (provider) => {
    if (Option.getOrUndefined(provider) === own) return Effect.void
    const message = "A dry run sends only through its own Provider, and the script has made another. Remove that one."
    return new JournalError({ reason: "Unavailable", message })
  })

const unnamedSend = Effect.logWarning(
  "A send outside Deploy.step is made again on every run, and is neither recorded nor counted."
)

const prefix = "effect-web3/deploy/"

/** The `once` key of a name's first attempt, its second, and so on. */
export const keyOf = (name: string, attempt: number): string => `${prefix}${attempt}/${name}`

const keyIn = (id: string): string | undefined => (id.includes(prefix) ? id.slice(id.indexOf(prefix)) : undefined)

const isKeyless = (id: string): boolean => id.startsWith("send:")

const nameIn = (key: string): string => key.slice(key.indexOf("/", prefix.length) + 1)

interface Settings {
  readonly chainId: number
  /** Set in a dry run. */
  readonly onlyThrough: Provider.Provider | undefined
  readonly onSigned: (name: string, hash: Hex) => Effect.Effect<void>
}

export const tap = (inner: Journal.Journal, { chainId, onSigned, onlyThrough }: Settings): Tap => {
  const entries = new Map<string, JournalFormat.Entry | undefined>()
  const probes = new Map<string, Deferred.Deferred<Wanted>>()
  const told = new Set<Hex>()
  const guard = onlyThrough ? refuseOtherThan(onlyThrough) : Effect.void
  let hasWarned = false

  const note = (key: string, entry: JournalFormat.Entry | undefined) =>
    Effect.suspend(() => {
      entries.set(key, entry)
      const hash = entry?.outcome ? undefined : entry?.versions.findLast(({ purpose }) => purpose === "send")?.hash
      if (hash === undefined || told.has(hash)) return Effect.void
      told.add(hash)
      return onSigned(nameIn(key), hash)
    })

  const warnOnce = Effect.suspend(() => {
    if (hasWarned) return Effect.void
    hasWarned = true
    return unnamedSend
  })

  const modify: Journal.Journal["modify"] = (lane, id, change) => {
    const key = keyIn(id)
    if (key === undefined)
      return Effect.tap(inner.modify(lane, id, change), () => (isKeyless(id) ? warnOnce : Effect.void))
    if (lane.startsWith(`${chainId}:`))
      return Effect.tap(inner.modify(lane, id, change), ({ entry }) => note(key, entry))
    const message = `The step "${nameIn(key)}" sends on another chain than ${chainId}, whose records these are.`
    return new JournalError({ reason: "Unavailable", message })
  }

  const journal: Journal.Journal = {
    ...inner,
    get: (id, wanted) => {
      const key = keyIn(id)
      if (key === undefined) return wanted ? Effect.zipRight(refuseInStep, inner.get(id)) : inner.get(id)
      const heard = probes.get(key)
      return heard && wanted
        ? Effect.zipRight(Deferred.succeed(heard, wanted), Effect.interruptible(Effect.never))
        : Effect.tap(inner.get(id), (entry) => note(key, entry))
    },
    modify: (lane, id, change) => Effect.zipRight(guard, modify(lane, id, change))
  }

  return {
    journal,
    entry: (key) => entries.get(key),
    probe: (name, heard) => {
      const key = `${prefix}probe/${name}`
      probes.set(key, heard)
      return key
    }
  }
}
