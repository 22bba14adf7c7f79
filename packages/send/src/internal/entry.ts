// What can be read off a Journal's entry.

import type { Account } from "@effect-web3/account"
import { type Entry, keyOf, type Version } from "@effect-web3/journal"
import type { Hex } from "@effect-web3/primitives"
import { digestOf, nothing } from "./content.js"
import type { Pending } from "./pending.js"

export const isKeyed = (entry: Entry): boolean => keyOf(entry.id) !== undefined

/** Until then nothing of it is out, and its nonce may go to another send. */
export const isSigned = (entry: Entry): boolean => entry.versions.length > 0

export const versionsFor = (entry: Entry, purpose: Version["purpose"]): ReadonlyArray<Version> =>
  entry.versions.filter((version) => version.purpose === purpose)

/** Format 1 has no flag for it, only the version. */
export const isCancelRequested = (entry: Entry): boolean =>
  entry.isCancelRequested === true || entry.versions.some(({ purpose }) => purpose === "cancel")

/** Whether its key is to pay nothing, whatever becomes of its nonce. */
export const staysCancelled = (entry: Entry): boolean => isCancelRequested(entry) && entry.isReleased !== true

/** Whether a node refused it, and another may hold it all the same. */
export const isRefusedButMinable = (entry: Entry): boolean =>
  entry.outcome?.result === "Refused" && entry.earlier!.some(({ isMinable }) => isMinable)

/** Its own nonce, and those that it holds for its authorizations. */
export const noncesOf = ({ nonce, delegations = 0 }: Entry): ReadonlyArray<number> =>
  Array.from({ length: 1 + delegations }, (_, index) => nonce + index)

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
  signedAfter: Number(entry.since.number),
  ...(entry.operation && { operation: entry.operation })
})
