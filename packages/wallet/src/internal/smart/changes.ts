// Every change that a smart account makes to a Journal. Each is atomic, and harmless to repeat.
import { type Entry, keyOf, type Outcome, type Slot, type Try, type Version } from "@effect-web3/journal"
import type { Hex } from "@effect-web3/primitives"
import type * as EntryPoint from "./entryPoint.js"

export type Change = (slot: Slot) => Slot

export type OperationEntry = Entry & EntryPoint.Slot

/** Whether both are about one nonce of one account. */
export const isSameSlot = (entry: Entry | undefined, { from, operation }: EntryPoint.Slot): entry is OperationEntry =>
  entry?.from === from &&
  entry.operation?.entryPoint === operation.entryPoint &&
  entry.operation.nonce === operation.nonce

/** The version that has this hash, also among the refused ones. */
export const versionOf = ({ versions, earlier = [] }: Entry, hash: Hex): Version | undefined =>
  [...versions, ...earlier.map(({ version }) => version)].find((version) => version.hash === hash)

const onAttempt =
  ({ attempt }: Entry, change: (stored: Entry) => Entry | undefined): Change =>
  (slot) => {
    const entry = slot.entry?.attempt === attempt ? change(slot.entry) : slot.entry
    return entry === slot.entry ? slot : { entry, nonces: slot.nonces }
  }

/** Writes an entry in place of `previous`, and numbers it. */
export const claim =
  (entry: Entry, previous: Entry | undefined): Change =>
  (slot) =>
    slot.entry?.attempt === previous?.attempt
      ? { entry: { ...entry, nonce: slot.nonces.next }, nonces: { ...slot.nonces, next: slot.nonces.next + 1 } }
      : slot

/** Of two processes that sign the next version at once, the first wins. A cancelled send gets no dearer version. */
export const append = (entry: Entry, version: Version): Change =>
  onAttempt(entry, (stored) =>
    stored.versions.length === entry.versions.length && !(stored.isCancelRequested && version.purpose === "send")
      ? { ...stored, feeCap: entry.feeCap, versions: [...stored.versions, version] }
      : stored
  )

/** Someone other than its author is about to broadcast it, so no refusal is final any more. */
export const share = (entry: Entry): Change =>
  onAttempt(entry, (stored) => (stored.isShared ? stored : { ...stored, isShared: true }))

export const requestCancel = (entry: Entry): Change =>
  onAttempt(entry, (stored) => ({ ...stored, isShared: true, isCancelRequested: true }))

/** The author takes back a send that no bundler accepted. A key keeps the nonce, and the hashes of `refused`. */
export const withdraw = (entry: Entry, refused: ReadonlyArray<Version>, isMinable: boolean): Change =>
  onAttempt(entry, (stored) => {
    if (stored.isShared) return stored
    const { content, since, earlier: before = [] } = stored
    const tries: ReadonlyArray<Try> = [...before, ...refused.map((version) => ({ content, version, isMinable }))]
    const last = tries.at(-1)
    if (last === undefined || keyOf(stored.id) === undefined) return undefined
    const earlier = tries.map((one) => (one === last ? one : { ...one, version: { ...one.version, raw: undefined } }))
    const { hash, signedAt: settledAt } = last.version
    const outcome: Outcome = {
      result: "Refused",
      hash: hash!,
      blockNumber: since.number,
      blockHash: since.hash,
      settledAt
    }
    return { ...stored, attempt: `${stored.attempt}:refused`, versions: [], earlier, outcome }
  })

/** Opens a refused key again: with this version, or else with the refused ones, of which one may have been mined. */
export const reopen = (refused: Entry, version?: Version): Change =>
  onAttempt(refused, ({ outcome: _, earlier = [], ...stored }) => ({
    ...stored,
    attempt: `${stored.attempt}:reopened`,
    isShared: true,
    ...(version ? { versions: [version], earlier } : { versions: earlier.map(({ version }) => version) })
  }))

export const record = (entry: Entry, outcome: Outcome): Change =>
  onAttempt(entry, (stored) =>
    stored.outcome?.blockHash === outcome.blockHash && stored.outcome.result === outcome.result
      ? stored
      : { ...stored, isShared: true, outcome }
  )

export const undo = (entry: Entry, { blockHash }: Outcome): Change =>
  onAttempt(entry, (stored) => (stored.outcome?.blockHash === blockHash ? { ...stored, outcome: undefined } : stored))
