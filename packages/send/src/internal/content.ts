// When two transactions do the same thing.

import { createHash } from "node:crypto"
import { Signature } from "@effect-web3/account"
import type { Content, Entry } from "@effect-web3/journal"
import { type Address, Hex } from "@effect-web3/primitives"
import { Effect } from "effect"

/** As a caller gives it, or as a node shows it. */
interface Delegation {
  readonly chainId: number | bigint
  readonly address: Address
  readonly nonce: number | bigint
  readonly yParity?: number
  readonly r: Hex | bigint
  readonly s: Hex | bigint
}

export interface Comparable {
  readonly to?: Address | null | undefined
  readonly value?: bigint | undefined
  readonly data: Hex
  readonly authorizationList?: ReadonlyArray<Delegation> | undefined
}

const canonical = (content: Comparable): Record<keyof Content, string> => ({
  to: content.to ?? "",
  value: String(content.value ?? 0n),
  data: content.data,
  authorizationList: (content.authorizationList ?? [])
    .map(({ chainId, address, nonce, r }) => `${chainId} ${address} ${nonce} ${BigInt(r)}`)
    .join()
})

/** The same for a send and for the transaction that a node shows of it, whatever the fees. Users store it. */
export const digestOf = (content: Comparable): Hex =>
  Hex.fromBytes(
    createHash("sha256")
      .update(Object.values(canonical(content)).join("/"))
      .digest()
  )

/** Who signed an EIP-7702 delegation. `undefined` when the signature is void. */
export const authorityOf = ({ chainId, address, nonce, ...signed }: Delegation): Effect.Effect<Address | undefined> => {
  const [r, s] = [signed.r, signed.s].map((scalar) => BigInt(scalar).toString(16).padStart(64, "0"))
  return Signature.hashAuthorization({ chainId: Number(chainId), address, nonce: Number(nonce) }).pipe(
    Effect.flatMap((hash) => Signature.recover(hash, `0x${r}${s}0${signed.yParity}`)),
    Effect.orElseSucceed(() => undefined)
  )
}

// A KMS gives another signature each time, so what counts is who delegates to what.
const authorised = ({ authorizationList = [] }: Comparable): Effect.Effect<string> =>
  Effect.forEach(authorizationList, (signed) =>
    Effect.map(authorityOf(signed), (by) => `${signed.chainId} ${signed.address} ${signed.nonce} ${by ?? signed.r}`)
  ).pipe(Effect.map((delegations) => delegations.join()))

/** The names of the fields in which two contents differ. */
export const differences = (first: Comparable, second: Comparable): Effect.Effect<ReadonlyArray<string>> => {
  const [a, b] = [canonical(first), canonical(second)]
  const fields = (Object.keys(a) as Array<keyof Content>).filter((name) => a[name] !== b[name])
  if (!fields.includes("authorizationList")) return Effect.succeed(fields)
  return Effect.zipWith(authorised(first), authorised(second), (a, b) =>
    a === b ? fields.filter((name) => name !== "authorizationList") : fields
  )
}

export const isSameContent = (first: Comparable, second: Comparable): Effect.Effect<boolean> =>
  Effect.map(differences(first, second), (fields) => fields.length === 0)

type Sender = Pick<Entry, "chainId" | "from">

export const senderDifferences = (first: Sender, second: Sender): ReadonlyArray<string> =>
  (["chainId", "from"] as const).filter((name) => first[name] !== second[name])

/** A transaction that uses up a nonce and does nothing else. */
export const nothing = (from: Address): Content => ({ to: from, value: 0n, data: "0x" })
