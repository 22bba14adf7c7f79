import { Abi, AbiError } from "@effect-web3/abi"
import type { Address, Hex } from "@effect-web3/primitives"
import { type Log, Logs, type Provider, Source, type Watchlist } from "@effect-web3/provider"
import { Array as Arr, Either, Option } from "effect"

/** A field that `include` can add to an event. */
export type Include = Logs.Include

/** An event with the fields that `include` names. */
export type With<Event, I extends Include> = Logs.With<Event, I>

/** Which blocks to read, and how. */
export interface EventOptions<I extends Include = never>
  extends Omit<Logs.Options, "address" | "topics">,
    Logs.Including<I> {
  /** What to do with a log that has an event's topics and does not decode. Default: `"fail"`, with `AbiError`. */
  readonly onUndecodable?: "fail" | "skip" | undefined
}

/** Decoded events as they join the canonical chain (`Added`) and leave it (`Removed`). */
export type Events<Event, R = Provider.Provider, E = never> = Source<Event & Logs.Event, Source.Error | AbiError | E, R>

export interface Selection {
  readonly abi: Abi.Abi
  readonly address: Address | ReadonlyArray<Address> | Watchlist | undefined
  /** Names or signatures. By default, all events. */
  readonly names?: ReadonlyArray<string> | undefined
  readonly filter?: unknown
  readonly provider?: Provider.Provider | undefined
}

type Decoder = ReturnType<typeof Abi.logDecoder>

const everyEvent = (abi: Abi.Abi): Array<Abi.Event> => [...new Set([...Abi.events(abi).values()].flat())]

/** A log that begins with the topic of another of the ABI's events is not taken for an anonymous one. */
export const decoderOf = (abi: Abi.Abi, events: ReadonlyArray<Abi.Event>): Decoder => {
  const decode = Abi.logDecoder(events)
  if (!events.some((event) => event.anonymous)) return decode
  const others = everyEvent(abi).filter((event) => !event.anonymous && !events.includes(event))
  return (log) => (others.some((event) => event.matches(log)) ? Either.right(Option.none()) : decode(log))
}

export const hasTopics = (log: Abi.EncodedEvent, topics: Abi.Topics): boolean =>
  topics.every((choices, index) => choices === null || [choices].flat().includes(log.topics[index]!))

/** One filter that lets through all that any of these does. */
const widest = (filters: ReadonlyArray<Abi.Topics>): Abi.Topics =>
  (filters[0] ?? []).map((_, index) => {
    const choices = filters.map((filter) => filter[index] ?? null)
    return choices.includes(null) ? null : [...new Set(choices.flat() as Array<Hex>)]
  })

const invalid = (path: string, detail: string) =>
  Either.left(new AbiError({ reason: "InvalidValue", signature: "an event filter", path, detail }))

const select = ({ abi, address, filter, names }: Selection) => {
  if (Array.isArray(address) && address.length === 0) return invalid("address", "an empty list would match every log")
  if (names?.length === 0) return invalid("names", "the list is empty")
  const table = Abi.events(abi)
  const unknown = names?.find((name) => !table.has(name))
  if (unknown !== undefined) return invalid("names", `the ABI has no event ${JSON.stringify(unknown)}`)
  const events = names === undefined ? everyEvent(abi) : [...new Set(names.flatMap((name) => table.get(name)!))]
  const attempts = events.map((event) => Either.map(event.topics(filter), (topics) => ({ event, topics })))
  const [failures, selected] = [Arr.getLefts(attempts), Arr.getRights(attempts)]
  // A filter need suit only some of the events that share a name.
  const failure = failures.find(({ reason }) => reason === "InvalidAbi" || selected.length === 0)
  return failure === undefined ? Either.right(selected) : Either.left(failure)
}

const located = ({ detail, path, reason, signature }: AbiError, log: Log): AbiError =>
  new AbiError({
    reason,
    signature,
    path,
    detail: `${detail} (log ${log.logIndex} of block ${log.blockNumber}, from ${log.address}; \`onUndecodable: "skip"\` passes over it)`
  })

export const eventSource = (selection: Selection, options: EventOptions<Include> = {}): Events<Abi.DecodedEvent> => {
  const { abi, address, filter, provider } = selection
  const outcome = select(selection)
  const failure = Either.getLeft(outcome)
  if (Option.isSome(failure)) return Source.fail(failure.value)
  const selected = Either.getOrThrow(outcome)
  const events = selected.map(({ event }) => event)
  const decodeAny = decoderOf(abi, events)
  // The node's one filter is wider than those of several overloads.
  const isExact = filter === undefined || events.length === 1
  const decode: Decoder = (log) =>
    isExact || selected.some(({ event, topics }) => event.matches(log) && hasTopics(log, topics))
      ? decodeAny(log)
      : Either.right(Option.none())

  const { onUndecodable, ...rest } = options
  const key = selected.map(({ event, topics }) => JSON.stringify([event.signature, topics])).sort()
  const source = Source.filterMap(
    Logs.stream({ ...rest, address, topics: widest(selected.map(({ topics }) => topics)) }),
    key.join(),
    (event) => {
      const { _tag, log } = event
      const decoded = decode(log)
      if (Either.isLeft(decoded) && onUndecodable === "skip") return Either.right(Option.none())
      return Either.mapBoth(decoded, {
        onLeft: (error) => located(error, log),
        onRight: (found) =>
          Option.map(found, ({ args, name }) => ({ _tag, name, args, ...(event as Pick<Logs.Event, "log">) }))
      })
    }
  )
  return provider === undefined ? source : Source.provide(source, provider)
}
