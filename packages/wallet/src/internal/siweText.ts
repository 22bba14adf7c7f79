// Writes a message of ERC-4361. viem has the parser, but a writer that is pure cannot wait for viem to load.
import { Address } from "@effect-web3/primitives"
import { Either } from "effect"
import { SiweError } from "../SiweError.js"

/** What a sign-in message says. */
export interface Fields {
  /** The host that asks for the sign-in, with its port if it has one. */
  readonly domain: string
  readonly address: Address
  /** What the sign-in is for, such as the URL of the page. */
  readonly uri: string
  readonly chainId: number
  /** Eight or more letters and digits, which the server has chosen and accepts once. */
  readonly nonce: string
  /** By default now. */
  readonly issuedAt?: Date | undefined
  /** Without it, `https` is meant. */
  readonly scheme?: string | undefined
  /** One line for the user to read, of spaces and the ASCII characters that a URI may have, but for `%`. */
  readonly statement?: string | undefined
  readonly expirationTime?: Date | undefined
  readonly notBefore?: Date | undefined
  readonly requestId?: string | undefined
  readonly resources?: ReadonlyArray<string> | undefined
  readonly version?: "1" | undefined
}

type Rule = readonly [isValid: (value: unknown) => boolean, expected: string]

const text = (pattern: RegExp, expected: string): Rule => [
  (value) => typeof value === "string" && pattern.test(value),
  expected
]

const optional = ([isValid, expected]: Rule): Rule => [(value) => value === undefined || isValid(value), expected]

const uri = text(/^[a-z][a-z\d+.-]*:[\w.~:/?#[\]@!$&'()*+,;=%-]+$/i, "a URI such as https://example.com/login")

const date: Rule = optional([
  (value) => value instanceof Date && value.getUTCFullYear() >= 0 && value.getUTCFullYear() <= 9999,
  "a valid Date"
])

const rules: Record<keyof Fields, Rule> = {
  domain: text(/^[\w.~:[\]@!$&'()*+,;=%-]+$/, "a host such as example.com, without a scheme or a path"),
  address: [Address.is, "an address with a right checksum or none"],
  uri,
  chainId: [(value) => Number.isSafeInteger(value) && (value as number) >= 0, "a whole number"],
  nonce: text(/^[a-z\d]{8,}$/i, "eight or more letters and digits"),
  issuedAt: date,
  scheme: optional(text(/^[a-z][a-z\d+.-]*$/i, "a scheme such as https")),
  statement: optional(text(/^[^\p{Cc}\u2028\u2029]*$/u, "one line of text")),
  expirationTime: date,
  notBefore: date,
  requestId: optional(text(/^[\w.~:@!$&'()*+,;=%-]*$/, "what may stand in a segment of a URI's path")),
  resources: optional([(value) => Array.isArray(value) && value.every(uri[0]), "an array of URIs"]),
  version: optional(text(/^1$/, '"1"'))
}

/** A wallet must check the grammar, so nothing else is written. Other writers allow more, and theirs is read. */
const writtenRules: typeof rules = {
  ...rules,
  statement: optional(
    text(/^[\w .~:/?#[\]@!$&'()*+,;=-]*$/, "ASCII letters, digits, spaces and -._~:/?#[]@!$&'()*+,;=")
  )
}

export const invalidMessage = (message: string): SiweError => new SiweError({ reason: "InvalidMessage", message })

/** The first field that is missing or malformed. */
export const faultIn = (fields: Partial<Fields>, by: typeof rules = rules): SiweError | undefined => {
  const broken = Object.entries(by).find(([name, [isValid]]) => !isValid(fields[name as keyof Fields]))
  return broken && invalidMessage(`Invalid ${broken[0]} in a sign-in message: Expected ${broken[1][1]}`)
}

const line = (label: string, value: string | undefined): ReadonlyArray<string> => (value ? [`${label}: ${value}`] : [])

export const write = (fields: Fields): Either.Either<string, SiweError> => {
  const fault = faultIn(fields, writtenRules)
  if (fault !== undefined) return Either.left(fault)
  const { scheme, statement, resources, issuedAt = new Date() } = fields
  const lines = [
    `${scheme ? `${scheme}://` : ""}${fields.domain} wants you to sign in with your Ethereum account:`,
    Address.checksum(fields.address),
    "",
    ...(statement ? [statement] : []),
    "",
    `URI: ${fields.uri}`,
    "Version: 1",
    `Chain ID: ${fields.chainId}`,
    `Nonce: ${fields.nonce}`,
    `Issued At: ${issuedAt.toISOString()}`,
    ...line("Expiration Time", fields.expirationTime?.toISOString()),
    ...line("Not Before", fields.notBefore?.toISOString()),
    ...line("Request ID", fields.requestId),
    ...(resources ? ["Resources:", ...resources.map((resource) => `- ${resource}`)] : [])
  ]
  return Either.right(lines.join("\n"))
}
