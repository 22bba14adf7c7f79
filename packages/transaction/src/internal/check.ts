import { Address, Hex } from "@effect-web3/primitives"
import { Duration, Either, Option, Predicate } from "effect"
import { InvalidRequest } from "../Errors.js"
import type { Params } from "./model.js"

type Check = (input: unknown) => Either.Either<unknown, { readonly message: string }>

const when =
  (isValid: (input: unknown) => boolean, expected: string): Check =>
  (input) =>
    isValid(input) ? Either.right(input) : Either.left({ message: `Expected ${expected}` })

const listOf =
  (item: Check): Check =>
  (input) =>
    Array.isArray(input) ? Either.all(Array.from(input, item)) : Either.left({ message: "Expected an array" })

const struct =
  (fields: Record<string, Check>): Check =>
  (input) =>
    Either.map(
      Either.all(
        Object.entries(fields).map(([name, check]) =>
          Either.mapBoth(check(Predicate.isRecord(input) ? input[name] : undefined), {
            onLeft: ({ message }) => ({ message: `${name}: ${message}` }),
            onRight: (value) => [name, value]
          })
        )
      ),
      Object.fromEntries
    )

const isCount = (input: unknown): input is number => Number.isSafeInteger(input) && (input as number) >= 0
const count = when(isCount, "a whole number from zero up")

const uint = (bits: bigint): Check =>
  when((input) => typeof input === "bigint" && input >> bits === 0n, `a bigint from 0 to 2^${bits} - 1`)

const word =
  (pattern: RegExp): Check =>
  (input) =>
    typeof input === "string" && pattern.test(input)
      ? Either.right(`0x${input.slice(2).toLowerCase().padStart(64, "0")}`)
      : Either.left({ message: "Expected 32 bytes of hex" })

const scalar = word(/^0x[0-9a-fA-F]{1,64}$/)

const millis = (input: unknown): number =>
  Option.match(Duration.decodeUnknown(input), { onNone: () => Number.NaN, onSome: Duration.toMillis })

const checks: Record<keyof Params, Check> = {
  to: (input) => (input === null ? Either.right(null) : Address.parse(input)),
  value: uint(256n),
  data: Hex.parse,
  gasLimit: uint(64n),
  gasPrice: uint(256n),
  maxFeePerGas: uint(256n),
  maxPriorityFeePerGas: uint(256n),
  nonce: count,
  // ethers gives a bigint, and `null` for a field that is not set.
  chainId: (input) =>
    input === null ? Either.right(undefined) : count(typeof input === "bigint" ? Number(input) : input),
  accessList: listOf(struct({ address: Address.parse, storageKeys: listOf(word(/^0x[0-9a-fA-F]{64}$/)) })),
  authorizationList: listOf(
    struct({
      chainId: count,
      address: Address.parse,
      nonce: count,
      yParity: when((input) => input === 0 || input === 1, "0 or 1"),
      r: scalar,
      s: scalar
    })
  ),
  from: Address.parse,
  block: Either.right,
  confirmations: when(
    (input) => isCount(input) || input === "safe" || input === "finalized",
    'a whole number from zero up, "safe" or "finalized"'
  ),
  timeout: when((input) => millis(input) >= 0, 'a duration such as "2 minutes"'),
  bumpAfter: when((input) => millis(input) > 0, 'a duration above zero such as "48 seconds"'),
  feeCap: uint(256n),
  costCap: uint(256n),
  feeStrategy: when(
    (input) => input === "economy" || input === "standard" || input === "urgent" || typeof input === "function",
    '"economy", "standard", "urgent" or a function'
  ),
  gasMargin: when(
    (input) => typeof input === "number" && input >= 0 && input <= 10,
    "a number from 0 to 10, such as 0.05"
  ),
  poolLimit: when((input) => isCount(input) && input > 0, "a whole number from 1 up")
}

// Other libraries' names. Passing over them would send something else than was meant.
const foreign = new Map([
  ["gas", "It is called gasLimit"],
  ["input", "It is called data"],
  ["blobs", "Blob transactions cannot be sent"],
  ["blobVersionedHashes", "Blob transactions cannot be sent"]
])

export const invalid = (field: string, problem: string): Either.Either<never, InvalidRequest> =>
  Either.left(new InvalidRequest({ field, problem }))

// Fields of a transaction on some chain or in another library, which a send has no place for.
const unsupported = new Set([
  "maxFeePerBlobGas",
  "blobHashes",
  "sidecars",
  "feeCurrency",
  "feeToken",
  "gatewayFee",
  "gatewayFeeRecipient",
  "customData",
  "eip712Meta",
  "paymaster",
  "paymasterInput",
  "factoryDeps",
  "gasPerPubdata",
  "privateFor",
  "privateFrom",
  "privacyGroupId",
  "calls",
  "dataSuffix",
  "authorization_list",
  "access_list"
])

const typeNames = ["legacy", "eip2930", "eip1559", "eip4844", "eip7702"]

/** The type that these parameters give on a chain with EIP-1559. */
const typeOf = ({ gasPrice, accessList, authorizationList }: Params): number =>
  authorizationList ? 4 : gasPrice === undefined ? 2 : accessList ? 1 : 0

/** Refuses what a caller has said of a transaction and a send would drop. It takes viem's `chain` and `account`. */
export const checkSendable = (given: object, params: Params): Either.Either<Params, InvalidRequest> => {
  let sendable = params
  for (const [name, input] of Object.entries(given)) {
    if (input === undefined || input === null) continue
    if (unsupported.has(name)) return invalid(name, "A send cannot carry it")
    if (name === "type") {
      const type = typeNames.includes(input)
        ? typeNames.indexOf(input)
        : /^(0x)?\d+$/.test(String(input))
          ? Number(input)
          : undefined
      // Any other value is a field of the caller's own, as in a spread record.
      if (type === undefined || type === typeOf(params)) continue
      return invalid(name, "It follows from the fields: gasPrice, accessList and authorizationList")
    }
    if (name === "chain" && isCount(input.id)) {
      if ((params.chainId ?? input.id) !== input.id) return invalid(name, "It differs from chainId")
      sendable = { ...sendable, chainId: input.id }
    }
    const from = name === "account" ? Either.getOrUndefined(Address.parse(input.address ?? input)) : undefined
    if (from !== undefined) sendable = { ...sendable, from: params.from ?? from }
  }
  return Either.right(sendable)
}

/** The parameters that are set, checked, with lower-case hex. */
export const check = (params: Params): Either.Either<Params, InvalidRequest> => {
  const checked: Record<string, unknown> = {}
  for (const name in params) {
    const input = params[name as keyof Params]
    if (input === undefined) continue
    if (foreign.has(name)) return invalid(name, foreign.get(name)!)
    if (!Object.hasOwn(checks, name)) continue
    const result = checks[name as keyof Params](input)
    const failure = Either.getLeft(result)
    if (Option.isSome(failure)) return invalid(name, failure.value.message)
    checked[name] = Either.getOrThrow(result)
  }
  const { gasPrice, maxFeePerGas, maxPriorityFeePerGas, authorizationList, to }: Params = checked
  if (gasPrice !== undefined && (maxFeePerGas ?? maxPriorityFeePerGas) !== undefined) {
    return invalid("gasPrice", "Set either gasPrice or the EIP-1559 fees, not both")
  }
  if (maxFeePerGas !== undefined && (maxPriorityFeePerGas ?? 0n) > maxFeePerGas) {
    return invalid("maxPriorityFeePerGas", "It is above maxFeePerGas")
  }
  if (authorizationList?.length === 0) delete checked.authorizationList
  else if (authorizationList !== undefined && (to === null || gasPrice !== undefined)) {
    return invalid("authorizationList", "An EIP-7702 transaction needs a recipient and EIP-1559 fees")
  }
  return Either.right(checked)
}
