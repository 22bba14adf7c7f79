import type { Address } from "@effect-web3/primitives"
import { BigInt as BI, Effect } from "effect"
import type { Watchlists } from "./checkpoints.js"

interface Stored {
  /** The first block that is not reserved. */
  next: bigint
  chainId?: number
  readonly order: Array<Address>
  readonly since: Map<Address, bigint>
}

export const memoryWatchlists = (): Watchlists => {
  const lists = new Map<string, Stored>()
  const using = <A>(name: string, use: (list: Stored) => A) =>
    Effect.sync(() => {
      if (!lists.has(name)) lists.set(name, { next: 0n, order: [], since: new Map() })
      return use(lists.get(name)!)
    })
  return {
    add: (name, addresses) =>
      using(name, ({ next, order, since }) => {
        let latest = addresses.length === 0 ? next : 0n
        for (const address of addresses) {
          if (!since.has(address)) {
            since.set(address, next)
            order.push(address)
          }
          latest = BI.max(latest, since.get(address)!)
        }
        return latest
      }),
    reserve: (name, chainId, upTo) =>
      using(name, (list) => {
        list.chainId ??= chainId
        if (list.chainId === chainId) list.next = BI.max(list.next, upTo + 1n)
        return { chainId: list.chainId, length: list.order.length }
      }),
    entries: (name, from, count) =>
      using(name, ({ order, since }) =>
        order.slice(from, from + count).map((address) => ({ address, since: since.get(address)! }))
      )
  }
}
