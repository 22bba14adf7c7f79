import { createHash } from "node:crypto"
import type { Account } from "@effect-web3/account"
import { type Address, Hex } from "@effect-web3/primitives"
import type { Content, Entry, Version } from "../JournalFormat.js"
import type { Pending } from "../Send.js"

interface Comparable {
  readonly to?: Address | null | undefined
  readonly value?: bigint | undefined
  readonly data: Hex
  readonly authorizationList?:
    | ReadonlyArray<{
        readonly chainId: number | bigint
        readonly address: Address
        readonly nonce: number | bigint
        readonly r: Hex | bigint
      }>
    | undefined
}

const canonical = (content: Comparable): Record<keyof Content, string> => ({
  to: content.to ?? "",
  value: String(content.value ?? 0n),
  data: content.data,
  authorizationList: (content.authorizationList ?? [])
    .map(({ chainId, address, nonce, r }) => `${chainId} ${address} ${nonce} ${BigInt(r)}`)
    .join()
})

/** The same for a send and for the transaction that a node shows of it, whatever the fees. */
export const digestOf = (content: Comparable): Hex =>
  Hex.fromBytes(
    createHash("sha256")
      .update(Object.values(canonical(content)).join("/"))
      .digest()
  )

type Intent = Pick<Entry, "chainId" | "from" | "content">

export const differences = (first: Intent, second: Intent): ReadonlyArray<string> => {
  const fields = ({ chainId, from, content }: Intent): Record<string, unknown> => ({
    chainId,
    from,
    ...canonical(content)
  })
  const [a, b] = [fields(first), fields(second)]
  return Object.keys(a).filter((name) => a[name] !== b[name])
}

/** A transaction that uses up a nonce and does nothing else. */
export const nothing = (from: Address): Content => ({ to: from, value: 0n, data: "0x" })

export const transactionOf = (entry: Entry, version: Omit<Version, "signedAt">): Account.UnsignedTransaction => ({
  chainId: entry.chainId,
  nonce: entry.nonce,
  gasLimit: version.gasLimit,
  ...version.fees,
  ...(version.purpose === "send" ? { ...entry.content, accessList: entry.accessList } : nothing(entry.from))
})

export const hashesOf = (versions: ReadonlyArray<Version>): ReadonlyArray<Hex> =>
  versions.flatMap((version) => version.hash ?? [])

export const pendingOf = (entry: Entry): Pending => ({
  from: entry.from,
  nonce: entry.nonce,
  hashes: hashesOf(entry.versions.filter((version) => version.purpose === "send")),
  chainId: entry.chainId,
  id: entry.id,
  digest: digestOf(entry.content),
  signedAfter: Number(entry.since.number)
})
