import { Hex } from "@effect-web3/primitives"
import { Either, Option, Predicate } from "effect"
import type { AbiError } from "../AbiError.js"
import type { Coder } from "./coder.js"
import { compileEach, stepsOf } from "./compile.js"
import { keysOf, membersOf, shapeOf, tuple } from "./composite.js"
import { elementary } from "./elementary.js"
import { attempt, clip, Fault, mismatch, within } from "./fault.js"
import type { EventItem } from "./model.js"
import { read } from "./Reader.js"
import { encode } from "./Writer.js"

/** What an event is decoded from. */
export interface EncodedEvent {
  readonly topics: ReadonlyArray<Hex>
  readonly data: Hex
}

/** A filter for `eth_getLogs`: at each position a topic, several to choose from, or `null` for any. */
export type Topics = ReadonlyArray<Hex | ReadonlyArray<Hex> | null>

/** An event, compiled. An indexed string, `bytes`, array or tuple is in the log only as its hash. */
export interface Event<Args = unknown, Filter = unknown> {
  readonly name: string
  /** Such as `Transfer(address,address,uint256)`. */
  readonly signature: string
  /** The hash of the signature, which is a log's first topic unless the event is anonymous. */
  readonly topic: Hex
  readonly anonymous: boolean
  /** Whether the first topic and the number of topics are this event's. */
  matches(log: EncodedEvent): boolean
  decode(log: EncodedEvent): Either.Either<Args, AbiError>
  /** The inverse of `decode`, so a hashed argument is given as its hash. */
  encode(args: Args): Either.Either<EncodedEvent, AbiError>
  /** The topics that select these values of the indexed arguments. An array of values means any of them. */
  topics(filter?: Filter): Either.Either<Topics, AbiError>
}

interface Indexed {
  readonly position: number
  readonly step: string | number
  readonly coder: Coder
  /** The coder of what the topic holds: the value, or its hash. */
  readonly stored: Coder
}

const isComposite = (coder: Coder): boolean => /[)\]]$/.test(coder.type)

const topicOf = ({ coder, stored }: Indexed, value: unknown): Hex =>
  stored === coder ? encode(coder, value) : Hex.keccak256(`0x${coder.pack(value)}`)

const decodeTopic = ({ step, stored }: Indexed, topic: unknown): unknown => {
  try {
    const reader = read(topic)
    if (reader.size !== 32) throw new Fault(`the topic has ${reader.size} bytes, not 32`)
    return stored.decode(reader, 0)
  } catch (thrown) {
    throw within(step, thrown)
  }
}

const choicesOf = (argument: Indexed, value: unknown): Topics[number] => {
  if (value === undefined || value === null) return null
  if (!Array.isArray(value)) return topicOf(argument, value)
  if (isComposite(argument.coder)) {
    const whole = attempt("InvalidValue", "", () => topicOf(argument, value))(undefined)
    if (Either.isRight(whole)) return Either.getOrThrow(whole)
  }
  if (value.length === 0)
    throw new Fault("an empty list would match every log; leave the argument out if that is meant")
  return Array.from(value, (choice) => topicOf(argument, choice))
}

const filterValues = (indexed: ReadonlyArray<Indexed>, filter: unknown): ReadonlyArray<unknown> => {
  if (Array.isArray(filter) && filter.length <= indexed.length) return filter
  if (!Predicate.isRecord(filter)) throw mismatch(`values for at most ${indexed.length} indexed arguments`, filter)
  const stranger = Object.keys(filter).find((key) => !indexed.some(({ step }) => step === key))
  if (stranger !== undefined) throw new Fault(`${JSON.stringify(clip(stranger))} is not an indexed argument`)
  return indexed.map(({ step }) => (Object.hasOwn(filter, step) ? filter[step] : undefined))
}

const mapIndexed = <A>(indexed: ReadonlyArray<Indexed>, f: (argument: Indexed, index: number) => A): Array<A> =>
  indexed.map((argument, index) => {
    try {
      return f(argument, index)
    } catch (thrown) {
      throw within(argument.step, thrown)
    }
  })

const compileEvent = ({ anonymous = false, inputs, name }: EventItem): Event => {
  const coders = compileEach(inputs)
  const steps = stepsOf(inputs)
  const keys = keysOf(inputs)
  const { blank, places } = shapeOf(inputs.length, keys)
  const signature = `${name}(${coders.map((coder) => coder.type).join(",")})`
  const topic = Hex.keccak256(Hex.fromText(signature))
  const lead = anonymous ? [] : [topic]
  const all = coders.map((coder, position): Indexed => {
    const stored = coder.isDynamic || isComposite(coder) ? elementary("bytes32")! : coder
    return { position, step: steps[position]!, coder, stored }
  })
  const indexed = all.filter(({ position }) => inputs[position]!.indexed)
  const rest = all.filter(({ position }) => !inputs[position]!.indexed)
  const body = tuple(
    rest.map(({ coder }) => coder),
    rest.map(({ step }) => step),
    undefined,
    true
  )
  const count = lead.length + indexed.length
  const matches = ({ topics }: EncodedEvent): boolean =>
    topics.length === count && (anonymous || topics[0] === topic || String(topics[0]).toLowerCase() === topic)

  const decode = (log: EncodedEvent): unknown => {
    if (!Array.isArray(log?.topics)) throw mismatch("a log with topics and data", log)
    if (log.topics.length !== count) throw new Fault(`expected ${count} topics, got ${log.topics.length}`)
    if (!matches(log)) throw new Fault(`the first topic is not ${topic}: this is another event`)
    const values = blank()
    for (let index = 0; index < indexed.length; index++) {
      const argument = indexed[index]!
      values[places[argument.position]!] = decodeTopic(argument, log.topics[lead.length + index])
    }
    const decoded = body.decode(read(log.data), 0) as Array<unknown>
    for (let index = 0; index < rest.length; index++) values[places[rest[index]!.position]!] = decoded[index]
    return values
  }

  const toLog = (args: unknown): EncodedEvent => {
    const values = membersOf(args, inputs.length, keys)
    return {
      topics: [...lead, ...mapIndexed(indexed, ({ position, stored }) => encode(stored, values[position]))],
      data: encode(
        body,
        rest.map(({ position }) => values[position])
      )
    }
  }

  const topics = (filter: unknown): Topics => {
    const values = filterValues(indexed, filter ?? [])
    const choices = [...lead, ...mapIndexed(indexed, (argument, index) => choicesOf(argument, values[index]))]
    return choices.slice(0, choices.findLastIndex((choice) => choice !== null) + 1)
  }

  return {
    name,
    signature,
    topic,
    anonymous,
    matches,
    decode: attempt("InvalidData", signature, decode),
    encode: attempt("InvalidValue", signature, toLog),
    topics: attempt("InvalidValue", `a filter of ${signature}`, topics)
  }
}

export const event = (name: string, source: Either.Either<EventItem, AbiError>): Event =>
  Either.match(source, { onLeft: (error) => unusable(name, error), onRight: compileEvent })

const unusable = (name: string, error: AbiError): Event => {
  const fail = () => Either.left(error)
  const never = () => false
  return {
    name,
    signature: name,
    topic: "0x",
    anonymous: false,
    matches: never,
    decode: fail,
    encode: fail,
    topics: fail
  }
}

/** A log that was recognised. */
export interface DecodedEvent {
  readonly name: string
  readonly args: unknown
}

export const logDecoder = (
  events: ReadonlyArray<Event>
): ((log: EncodedEvent) => Either.Either<Option.Option<DecodedEvent>, AbiError>) => {
  const anonymous = events.filter((event) => event.anonymous)
  const byTopic = new Map<string, Array<Event>>()
  for (const event of events) {
    if (!event.anonymous) byTopic.set(event.topic, [...(byTopic.get(event.topic) ?? []), event])
  }
  return (log) => {
    const first = log.topics[0] ?? ""
    const named = byTopic.get(first) ?? byTopic.get(first.toLowerCase())
    let failure: Either.Either<Option.Option<DecodedEvent>, AbiError> | undefined
    for (const event of named ?? anonymous) {
      if (!event.matches(log)) continue
      const decoded = Either.map(event.decode(log), (args) => Option.some({ name: event.name, args }))
      if (Either.isRight(decoded)) return decoded
      // Nothing says that a log is an anonymous event, except that it decodes as one.
      if (!event.anonymous) failure ??= decoded
    }
    return failure ?? Either.right(Option.none())
  }
}
