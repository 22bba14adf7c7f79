import { Abi } from "@effect-web3/abi"
import { Account, type AccountError, Signature } from "@effect-web3/account"
import { Address, Hex } from "@effect-web3/primitives"
import { Eth, type Provider, type ProviderError } from "@effect-web3/provider"
import { InvalidRequest, NoContract } from "@effect-web3/transaction"
import { Effect, Either, Exit } from "effect"

/** What a permit allows. */
export interface Terms {
  readonly spender: Address
  readonly value: bigint
  /** A bigint is in seconds since 1970, as the token takes it. */
  readonly deadline: bigint | Date
  /** By default the owner's next at the token. Give a later one while earlier permits are still unused. */
  readonly nonce?: bigint | undefined
}

/** A signed permit, with the arguments of the token's `permit`. */
export interface Permit {
  readonly owner: Address
  readonly spender: Address
  readonly value: bigint
  readonly deadline: bigint
  readonly nonce: bigint
  readonly v: number
  readonly r: Hex
  readonly s: Hex
  /** `r`, `s` and `v` in one. */
  readonly signature: Hex
}

type Domain = Signature.TypedData["domain"]
type Rpc<A> = Effect.Effect<A, ProviderError, Provider.Provider>

const token = {
  separator: Abi.method("function DOMAIN_SEPARATOR() view returns (bytes32)"),
  typeHash: Abi.method("function PERMIT_TYPEHASH() view returns (bytes32)"),
  nonces: Abi.method("function nonces(address owner) view returns (uint256)"),
  name: Abi.method("function name() view returns (string)"),
  version: Abi.method("function version() view returns (string)"),
  domain: Abi.method(
    "function eip712Domain() view returns (bytes1, string, string, uint256, address, bytes32, uint256[])"
  )
}

const fields = [
  { name: "owner", type: "address" },
  { name: "spender", type: "address" },
  { name: "value", type: "uint256" },
  { name: "nonce", type: "uint256" },
  { name: "deadline", type: "uint256" }
]

const typeHash = Hex.keccak256(Hex.fromText(`Permit(${fields.map(({ name, type }) => `${type} ${name}`)})`))

const invalid = (field: string, problem: string) => Effect.fail(new InvalidRequest({ field, problem }))

const addressIn = (field: string, input: Address): Effect.Effect<Address, InvalidRequest> =>
  Effect.catchAll(Exit.fromEither(Address.parse(input)), ({ message }) => invalid(field, message))

/** `undefined` when the token lacks the function. A failure of the node stays one. */
const read = <Args, A>(to: Address, method: Abi.Method<Args, A>, args: Args): Rpc<A | undefined> =>
  Eth.call({ to, data: Either.getOrThrow(method.encode(args)) }, "latest").pipe(
    Effect.map((data) => Either.getOrUndefined(method.decodeResult(data))),
    Effect.catchIf(
      (error) => error._tag === "NodeError" && error.kind === "Reverted",
      () => Effect.succeed(undefined)
    )
  )

/** The domain that the token declares by ERC-5267. Each of the first five bits says that a field is in use. */
const declaredDomains = (address: Address): Rpc<ReadonlyArray<Domain>> =>
  Effect.map(read(address, token.domain, []), (declared) => {
    if (declared === undefined) return []
    const [bits, name, version, chainId, verifyingContract, salt] = declared
    const all = Object.entries({ name, version, chainId, verifyingContract, salt })
    return [Object.fromEntries(all.filter((_, bit) => (Number(bits) >> bit) & 1))]
  })

/** The forms that tokens from before ERC-5267 have. Polygon's bridged ones keep the chain in the salt. */
const usualDomains = (verifyingContract: Address, chainId: number): Rpc<ReadonlyArray<Domain>> =>
  Effect.zipWith(
    read(verifyingContract, token.name, []),
    read(verifyingContract, token.version, []),
    (name, stated) => {
      const salt: Hex = `0x${chainId.toString(16).padStart(64, "0")}`
      const named = [...new Set([stated, "1", "2", undefined])].flatMap((version) => [
        { name, version, chainId, verifyingContract },
        { name, version, verifyingContract, salt }
      ])
      return [...named, { chainId, verifyingContract }]
    },
    { concurrent: true }
  )

/** viem gives no domain's hash alone, but typed data without a message is hashed from just that. */
const hasSeparator = (domain: Domain, separator: Hex): Effect.Effect<boolean, AccountError> =>
  Effect.map(
    Signature.hashTypedData({ domain, types: {}, primaryType: "EIP712Domain", message: {} }),
    (hash) => hash === Hex.keccak256(Hex.concat("0x1901", separator))
  )

const domainOf = Effect.fnUntraced(function* (address: Address, separator: Hex) {
  const chainId = yield* Eth.chainId
  for (const candidates of [declaredDomains(address), usualDomains(address, chainId)]) {
    for (const domain of yield* candidates) {
      if (!(yield* hasSeparator(domain, separator))) continue
      // Else any contract could have a permit signed for a token of its choice.
      const isOwn = domain.verifyingContract === address && Number(domain.chainId ?? chainId) === chainId
      return isOwn ? domain : yield* invalid("token", `${address} gives the domain of another contract or chain`)
    }
  }
  return yield* invalid(
    "token",
    `No domain that ${address} declares or suggests has its DOMAIN_SEPARATOR. If you know it, use Account.signTypedData`
  )
})

export const sign = (
  given: Address,
  terms: Terms
): Effect.Effect<
  Permit,
  InvalidRequest | NoContract | AccountError | ProviderError,
  Provider.Provider | Account.Account
> =>
  Effect.gen(function* () {
    const [address, spender] = [yield* addressIn("token", given), yield* addressIn("spender", terms.spender)]
    const { value, deadline: until } = terms
    const deadline = until instanceof Date && until.getTime() >= 0 ? BigInt(until.getTime()) / 1000n : (until as bigint)
    for (const [field, amount] of Object.entries({ value, deadline, nonce: terms.nonce ?? 0n })) {
      if (typeof amount !== "bigint" || amount >> 256n !== 0n)
        return yield* invalid(field, "Expected a bigint from 0 to 2^256 - 1")
    }
    const owner = yield* Account.address
    const [separator, next, ownTypeHash = typeHash] = yield* Effect.all(
      [read(address, token.separator, []), read(address, token.nonces, [owner]), read(address, token.typeHash, [])],
      { concurrency: "unbounded" }
    )
    if (separator === undefined || next === undefined) {
      if ((yield* Eth.getCode(address, "latest")) === "0x") return yield* Effect.fail(new NoContract({ address }))
      return yield* invalid("token", `${address} has no permits of ERC-2612. Use approve`)
    }
    if (ownTypeHash !== typeHash) {
      return yield* invalid("token", `The permits of ${address} are not those of ERC-2612, as with DAI. Use approve`)
    }
    const message = { owner, spender, value, nonce: terms.nonce ?? next, deadline }
    const domain = yield* domainOf(address, separator)
    const typedData = { domain, types: { Permit: fields }, primaryType: "Permit", message }
    const signature = yield* Account.signTypedData(typedData)
    if (!(yield* Signature.verifyTypedData({ address: owner, typedData, signature }))) {
      return yield* invalid("from", `A permit needs the signature of a key. Put approve in a sendBatch from ${owner}`)
    }
    const [r, s]: [Hex, Hex] = [`0x${signature.slice(2, 66)}`, `0x${signature.slice(66, 130)}`]
    // Some nodes sign with a last byte of 0 or 1.
    const v = 27 + (Number.parseInt(signature.slice(130), 16) % 27)
    return { ...message, v, r, s, signature: Hex.concat(r, s, `0x${v.toString(16)}`) }
  })
