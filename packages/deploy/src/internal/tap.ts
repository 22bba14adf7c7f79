import { Address, type Hex } from "@effect-web3/primitives"
import { type Journal, JournalError, type JournalFormat } from "@effect-web3/send"
import { Effect } from "effect"

/** A step is any Effect, so the Journal is the one place where its send can be seen. */
export interface Tap {
  readonly journal: Journal.Journal
  /** The entry of a key, as it was last read or written. */
  readonly entry: (key: string) => JournalFormat.Entry | undefined
  /**
   * A key under which every send fails with `KeyConflict`, before anything is estimated or signed, because the key
   * seems to be another sender's. The other `fields` of the conflict are those in which it differs from this content.
   */
  readonly probe: (name: string, content: JournalFormat.Content) => string
}

const prefix = "effect-web3/deploy/"

/** The `once` key of a name's first attempt, its second, and so on. */
export const keyOf = (name: string, attempt: number): string => `${prefix}${attempt}/${name}`

const keyIn = (id: string): string | undefined => (id.includes(prefix) ? id.slice(id.indexOf(prefix)) : undefined)

const nameIn = (key: string): string => key.slice(key.indexOf("/", prefix.length) + 1)

const decoy = (id: string, chainId: number, content: JournalFormat.Content): JournalFormat.Entry => ({
  id,
  attempt: id,
  chainId,
  from: Address.zero,
  nonce: 0,
  isPinned: false,
  ownsNonce: false,
  isShared: false,
  content,
  bumpAfterMillis: 1,
  since: { number: 0n, hash: "0x" },
  versions: []
})

export const tap = (
  inner: Journal.Journal,
  chainId: number,
  onSigned: (name: string, hash: Hex) => Effect.Effect<void>
): Tap => {
  const entries = new Map<string, JournalFormat.Entry | undefined>()
  const probes = new Map<string, JournalFormat.Content>()
  const told = new Set<Hex>()

  const note = (key: string, entry: JournalFormat.Entry | undefined) =>
    Effect.suspend(() => {
      entries.set(key, entry)
      const hash = entry?.outcome ? undefined : entry?.versions.findLast(({ purpose }) => purpose === "send")?.hash
      if (hash === undefined || told.has(hash)) return Effect.void
      told.add(hash)
      return onSigned(nameIn(key), hash)
    })

  const journal: Journal.Journal = {
    ...inner,
    get: (id) => {
      const key = keyIn(id)
      if (key === undefined) return inner.get(id)
      const content = probes.get(key)
      return content
        ? Effect.succeed(decoy(id, chainId, content))
        : Effect.tap(inner.get(id), (entry) => note(key, entry))
    },
    modify: (lane, id, change) => {
      const key = keyIn(id)
      if (key === undefined) return inner.modify(lane, id, change)
      if (lane.startsWith(`${chainId}:`))
        return Effect.tap(inner.modify(lane, id, change), ({ entry }) => note(key, entry))
      const message = `The step "${nameIn(key)}" sends on another chain than ${chainId}, whose records these are.`
      return new JournalError({ reason: "Unavailable", message })
    }
  }

  return {
    journal,
    entry: (key) => entries.get(key),
    probe: (name, content) => {
      const key = `${prefix}probe/${name}`
      probes.set(key, content)
      return key
    }
  }
}
