// What can be read off a Journal's entry.
import type { Account } from "@effect-web3/account"
import type { Hex } from "@effect-web3/primitives"
import type { Entry, Version } from "../JournalFormat.js"
import { digestOf, nothing } from "./content.js"
import type { Pending } from "./pending.js"

const keyPrefix = "key:"

export const maxKeyLength = 512

// SQL cannot store a NUL, and would store two keys with broken surrogates as one.
export const isKey = (key: unknown): key is string =>
  typeof key === "string" && key.length > 0 && key.length <= maxKeyLength && !/\0|\p{Surrogate}/u.test(key)

export const idOf = (key: string): string => keyPrefix + key

export const keyOf = (id: string | undefined): string | undefined =>
  id?.startsWith(keyPrefix) ? id.slice(keyPrefix.length) : undefined

export const isKeyed = (entry: Entry): boolean => entry.id.startsWith(keyPrefix)

/** Until then nothing of it is out, and its nonce may go to another send. */
export const isSigned = (entry: Entry): boolean => entry.versions.length > 0

export const versionsFor = (entry: Entry, purpose: Version["purpose"]): ReadonlyArray<Version> =>
  entry.versions.filter((version) => version.purpose === purpose)

/** Format 1 has no flag for it, only the version. */
export const isCancelRequested = (entry: Entry): boolean =>
  entry.isCancelRequested === true || entry.versions.some(({ purpose }) => purpose === "cancel")

/** Whether its key is to pay nothing, whatever becomes of its nonce. */
export const staysCancelled = (entry: Entry): boolean => isCancelRequested(entry) && entry.isReleased !== true

export const hashesOf = (versions: ReadonlyArray<Version>): ReadonlyArray<Hex> =>
  versions.flatMap((version) => version.hash ?? [])

export const transactionOf = (entry: Entry, version: Omit<Version, "signedAt">): Account.UnsignedTransaction => ({
  chainId: entry.chainId,
  nonce: entry.nonce,
  gasLimit: version.gasLimit,
  ...version.fees,
  ...(version.purpose === "send" ? { ...entry.content, accessList: entry.accessList } : nothing(entry.from))
})

export const pendingOf = (entry: Entry): Pending => ({
  from: entry.from,
  nonce: entry.nonce,
  hashes: hashesOf(versionsFor(entry, "send")),
  chainId: entry.chainId,
  id: entry.id,
  digest: digestOf(entry.content),
  signedAfter: Number(entry.since.number)
})
