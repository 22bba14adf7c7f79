// The Sources of the simulation, each beside a plain statement of the events that it must give.
import assert from "node:assert/strict"
import { Blocks, type Checkpoints, Logs, type Provider, Source, Watchlist } from "@effect-web3/provider"
import { Effect } from "effect"
import type { Dice } from "./dice.js"
import { contract, type Network, topic } from "./gateway.js"

export type Event = (Logs.Event & Partial<Logs.Included>) | Blocks.Event

export interface Subject {
  readonly description: object
  readonly source: Source.Source<Event, any, Provider.Provider | Checkpoints.Checkpoints>
  /** The ids of its events up to this block of the canonical chain. */
  readonly expected: (last: number) => ReadonlyArray<string>
  /** The first block whose logs it needs. */
  readonly logsFrom: number
  /** What its user does meanwhile, given the highest block so far. */
  readonly act?: (highest: number) => Effect.Effect<void, never, Checkpoints.Checkpoints>
}

export interface Setting {
  readonly dice: Dice
  readonly network: Network
  readonly contracts: number
  /** What `Watchlist.add` has returned, for each list and address. Consumers may share a list. */
  readonly added: Map<string, Map<string, number>>
  readonly options: Source.Options & { readonly fromBlock: bigint }
}

export const idOf = (event: Event): string => {
  if (!("log" in event)) return event.block.hash
  const { block, log, receipt, timestamp } = event
  if (block) assert.equal(block.hash, log.blockHash)
  if (receipt) assert.deepEqual([receipt.blockHash, receipt.transactionHash], [log.blockHash, log.transactionHash])
  return [log.data, timestamp, block && "block", receipt && "receipt"].filter(Boolean).join(" ")
}

export const fixedSubject = ({ dice: { below, chance, pick }, network, options }: Setting): Subject => {
  const from = Number(options.fromBlock)
  const filter = pick<object>(
    { address: contract(below(4)) },
    { address: contract(below(4)), topics: [topic(below(2))] },
    { address: [0, 1, 2].map(contract) },
    { topics: [null, [topic(2), topic(3)]] },
    {}
  )
  return chance(0.15)
    ? {
        description: { isBlocks: true },
        source: Blocks.stream(options),
        expected: (last) => network.blocks.slice(from, last + 1).flatMap((block) => (block ? [block.hash] : [])),
        logsFrom: Infinity
      }
    : {
        description: { filter },
        source: Logs.stream({ ...options, ...filter }),
        expected: (last) => network.logs(filter, from, last).map((log) => log.data),
        logsFrom: from
      }
}

/** A Watchlist, and the block from which each of its addresses counts. */
interface List extends Pick<Subject, "description" | "logsFrom" | "act"> {
  readonly watchlist: Watchlist.Watchlist<any, any>
  readonly since: () => ReadonlyMap<string, number>
}

const onList = (list: List | undefined, logs: ReadonlyArray<any>) => {
  const since = list?.since()
  return since ? logs.filter((log) => (since.get(log.address) ?? Infinity) <= Number(log.blockNumber)) : logs
}

const someStart = ({ dice: { below, pick }, network, options }: Setting): number =>
  pick(Number(options.fromBlock), below(network.head + 1), Math.max(network.head + 8 - below(16), 0))

const namedList = ({ added, contracts, dice }: Setting): List => {
  const watchlist = Watchlist.named(`list ${dice.below(2)}`)
  const since = added.get(watchlist.name) ?? new Map<string, number>()
  added.set(watchlist.name, since)
  const add = Effect.fnUntraced(function* (address: `0x${string}`, highest: number) {
    const block = Number(yield* Effect.orDie(Watchlist.add(watchlist, address)))
    assert.ok(block <= highest + 1, "an address counts from the next block at the latest")
    assert.equal(block, since.get(address) ?? block)
    since.set(address, block)
  })
  return {
    description: { named: watchlist.name },
    watchlist,
    logsFrom: Infinity,
    since: () => since,
    act: (highest) => (dice.chance(0.4) ? add(contract(dice.below(contracts)), highest) : Effect.void)
  }
}

const listFromEvents = (setting: Setting, parent: List | undefined): List => {
  const { contracts, dice, network } = setting
  const [from, rarity, topics] = [someStart(setting), dice.pick(1, 3, 11), [topic(dice.below(2))]]
  const factory = parent ? {} : { address: contract(dice.below(4)) }
  const childOf = (data: string) => (Number(data) % rarity ? undefined : contract((Number(data) / rarity) % contracts))
  const source = Logs.stream({ address: parent?.watchlist, ...factory, topics, fromBlock: BigInt(from) })
  return {
    description: { from, rarity, topics, ...factory, parent: parent?.description },
    watchlist: Watchlist.fromEvents(source, ({ log }) => childOf(log.data)),
    logsFrom: Math.min(from, parent?.logsFrom ?? from),
    ...(parent?.act && { act: parent.act }),
    since: () =>
      new Map(
        onList(parent, network.logs({ ...factory, topics }, from))
          .toReversed()
          .map((log) => [childOf(log.data) ?? "", Number(log.blockNumber)])
      )
  }
}

/** The logs of a Watchlist, perhaps with `include`, and perhaps merged with other logs or with blocks. */
export const watchingSubject = (setting: Setting): Subject => {
  const { dice, network, options } = setting
  const root = dice.chance(0.4) ? namedList(setting) : listFromEvents(setting, undefined)
  const list = dice.chance(0.3) ? listFromEvents(setting, root) : root
  const include = dice.pick<Array<Logs.Include>>([], [], [], ["timestamp"], ["timestamp", "block", "receipt"])
  const watched = Logs.stream({ ...options, address: list.watchlist, include })
  const [from, otherFrom] = [Number(options.fromBlock), someStart(setting)]
  const merged = dice.pick("none", "none", "logs", "blocks")
  const [other, otherOptions] = [{ topics: [null, topic(2)] }, { ...options, fromBlock: BigInt(otherFrom) }]
  const sources = {
    none: watched,
    logs: Source.merge(watched, Logs.stream({ ...otherOptions, ...other })),
    blocks: Source.merge(watched, Blocks.stream(otherOptions))
  }
  const expected = (last: number) => {
    const mine = new Set(onList(list, network.logs({}, from, last)))
    const others = new Set(merged === "logs" ? network.logs(other, otherFrom, last) : [])
    return network.blocks.slice(0, last + 1).flatMap((block) => {
      if (!block) return []
      const extras = include.map((field) => (field === "timestamp" ? Number(network.header(block).timestamp) : field))
      return [
        ...(merged === "blocks" && block.number >= otherFrom ? [block.hash] : []),
        ...block.logs.flatMap((log) => [
          ...(mine.has(log) ? [[log.data, ...extras].join(" ")] : []),
          ...(others.has(log) ? [log.data] : [])
        ])
      ]
    })
  }
  return {
    description: { list: list.description, include, merged, otherFrom },
    source: sources[merged as keyof typeof sources],
    expected,
    logsFrom: Math.min(from, list.logsFrom, merged === "none" ? from : otherFrom),
    ...(list.act && { act: list.act })
  }
}
