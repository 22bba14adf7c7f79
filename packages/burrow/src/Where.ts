import { Address, Hex } from "@effect-web3/primitives"
import { Either } from "effect"
import { InvalidQuery, type Where } from "./internal/condition.js"
import { bare } from "./internal/text.js"

export type { Where } from "./internal/condition.js"

const addressTags = ["Address", "Owner", "Caller", "Callee", "Origin"] as const
const wordTags = ["Log0", "Log1", "Log2", "Log3", "TxHash"] as const
const hexTags = ["EVMCode", "PublicKey"] as const
const numberTags = ["Balance", "Sequence", "Expires", "Height", "Index", "StackDepth"] as const
const textTags = ["Name", "Data", "Permissions", "EventType", "EventID", "TxType"] as const

/** The tags that hold bytes. */
export type HexTag = (typeof addressTags | typeof wordTags | typeof hexTags)[number]

/** The tags that hold numbers. */
export type NumberTag = (typeof numberTags)[number]

/** The tags that hold text. */
export type TextTag = (typeof textTags)[number]

/** What accounts, names and events can be selected by. */
export type Tag = HexTag | NumberTag | TextTag

/** What a tag is compared with. */
export type Value<T extends Tag> = T extends HexTag ? Hex : T extends NumberTag ? bigint | number : string

/** The node finds these only by their path in the event. */
const paths: Partial<Record<Tag, string>> = {
  Caller: "Call.CallData.Caller",
  Callee: "Call.CallData.Callee",
  Origin: "Call.Origin",
  StackDepth: "Call.StackDepth"
}

const refuse = (message: string) => Either.left(new InvalidQuery({ message }))
const among = (tags: ReadonlyArray<string>, tag: string): boolean => tags.includes(tag)
const addressInId = /^(Log|Acc)\/(?:0x)?([0-9a-fA-F]{40})(?=\/|$)/

const hexLiteral = (tag: string, value: unknown, isWhole: boolean): Either.Either<string, InvalidQuery> => {
  const parsed = isWhole && among(addressTags, tag) ? Address.parse(value) : Hex.parse(value)
  return Either.match(parsed, {
    onLeft: ({ message }) => refuse(`${tag}: ${message}`),
    onRight: (hex) => {
      const isShort = isWhole && among(wordTags, tag) && Hex.size(hex) !== 32
      return isShort ? refuse(`${tag} has 32 bytes: pad the value to that`) : Either.right(`'${bare(hex)}'`)
    }
  })
}

const literal = (tag: string, operator: string, value: unknown): Either.Either<string, InvalidQuery> => {
  if (among(numberTags, tag)) {
    if (operator === "CONTAINS") return refuse(`${tag} is a number, and contains nothing`)
    const isWhole = typeof value === "bigint" || Number.isSafeInteger(value)
    return isWhole && (value as bigint) >= 0
      ? Either.right(`${value}`)
      : refuse(`${tag} takes a whole number from 0 up`)
  }
  const isText = among(textTags, tag)
  if (!isText && !among([...addressTags, ...wordTags, ...hexTags], tag)) {
    return refuse(`${JSON.stringify(tag)} is not a known tag, and the node would match nothing`)
  }
  if (/[<>]/.test(operator)) return refuse(`${tag} is not a number, and has no order`)
  if (tag === "PublicKey" && operator !== "CONTAINS") {
    return refuse("The node compares a PublicKey as JSON, which no value equals. Use Where.contains")
  }
  if (!isText) return hexLiteral(tag, value, operator !== "CONTAINS")
  if (typeof value !== "string" || /\p{Surrogate}/u.test(value)) return refuse(`${tag} takes well-formed text`)
  if (/['"]/.test(value)) return refuse(`${tag}: a query cannot hold ' or ". Filter the results instead`)
  const text = tag === "EventID" ? value.replace(addressInId, (_, kind, hex) => `${kind}/${hex.toUpperCase()}`) : value
  return Either.right(`'${text}'`)
}

const comparison =
  (operator: string) =>
  (tag: Tag, value: unknown): Where => ({
    _tag: "Where",
    text: Either.map(literal(tag, operator, value), (text) => `${paths[tag] ?? tag} ${operator} ${text}`)
  })

/** The tag has this value. */
export const eq: <T extends Tag>(tag: T, value: Value<T>) => Where = comparison("=")

/** The tag has another value. */
export const ne: <T extends Tag>(tag: T, value: Value<T>) => Where = comparison("!=")

/** The tag is less than this. */
export const lt: (tag: NumberTag, value: bigint | number) => Where = comparison("<")

/** The tag is at most this. */
export const lte: (tag: NumberTag, value: bigint | number) => Where = comparison("<=")

/** The tag is more than this. */
export const gt: (tag: NumberTag, value: bigint | number) => Where = comparison(">")

/** The tag is at least this. */
export const gte: (tag: NumberTag, value: bigint | number) => Where = comparison(">=")

/** The tag's text, or its hex digits, contain these. */
export const contains: <T extends HexTag | TextTag>(tag: T, value: Value<T>) => Where = comparison("CONTAINS")

const join =
  (joiner: "AND" | "OR") =>
  (...conditions: ReadonlyArray<Where>): Where => {
    if (conditions.length === 1) return conditions[0]!
    if (conditions.length === 0) return { _tag: "Where", text: refuse(`${joiner} needs at least one condition`) }
    const parts = conditions.map((each) =>
      each.joiner && each.joiner !== joiner ? Either.map(each.text, (text) => `(${text})`) : each.text
    )
    return { _tag: "Where", joiner, text: Either.map(Either.all(parts), (texts) => texts.join(` ${joiner} `)) }
  }

/** All of these hold. */
export const and: (...conditions: ReadonlyArray<Where>) => Where = join("AND")

/** At least one of these holds. */
export const or: (...conditions: ReadonlyArray<Where>) => Where = join("OR")

/** This does not hold. */
export const not = (condition: Where): Where => ({
  _tag: "Where",
  text: Either.map(condition.text, (text) => `NOT (${text})`)
})
