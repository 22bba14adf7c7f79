import { Abi } from "@effect-web3/abi"
import { Address, Hex } from "@effect-web3/primitives"
import type { Provider } from "@effect-web3/provider"
import { Effect, Either, Option } from "effect"
import { NameNotFound } from "../Errors.js"
import { bases, type CoinAddress, checkCoinType, coinText, coinTypeOf, ether, isEvm } from "./coins.js"
import { type ContentHash, contentUrl } from "./contenthash.js"
import { invalidInput, malformed, resolverFailed } from "./failures.js"
import { nodeOf, normalize } from "./names.js"
import { query, type ReadError } from "./query.js"

/** How the resolution of an address fails. */
export type ResolveError = NameNotFound | ReadError

/** A name may have another address on each chain. */
export interface ChainOptions {
  /** The EVM chain that the address is for. By default the one that ENS is on. 0 is a name's default for the others. */
  readonly chainId?: number | undefined
}

type Resolved<A> = Effect.Effect<A, ResolveError, Provider.Provider>
type Optional<A> = Effect.Effect<Option.Option<A>, ReadError, Provider.Provider>

/** Undefined if the resolver does not have this kind of record. */
const read = <Rest extends ReadonlyArray<unknown>, A>(
  input: string,
  method: Abi.Method<readonly [Hex, ...Rest], A>,
  rest: NoInfer<Rest>
): Resolved<A | undefined> =>
  Effect.gen(function* () {
    const name = yield* normalize(input)
    const result = yield* query(name, yield* Either.mapLeft(method.encode([nodeOf(name), ...rest]), invalidInput))
    return result === "0x" ? undefined : yield* Either.mapLeft(method.decodeResult(result), malformed(name))
  })

const optional = <A>(record: Resolved<A | undefined>, isSet: (value: A) => boolean): Optional<A> =>
  record.pipe(
    Effect.map((value) => Option.filter(Option.fromNullable(value), isSet)),
    Effect.catchTag("NameNotFound", () => Effect.succeedNone)
  )

const isZero = (bytes: Hex): boolean => /^0x0*$/.test(bytes)

const addressBytes = (name: string, coinType: number): Resolved<Hex> =>
  Effect.gen(function* () {
    // Old resolvers have only the first form.
    const bytes =
      coinType === ether
        ? yield* read(name, Abi.method("function addr(bytes32) view returns (address)"), [])
        : yield* read(name, Abi.method("function addr(bytes32, uint256) view returns (bytes)"), [BigInt(coinType)])
    if (bytes === undefined || isZero(bytes)) return yield* new NameNotFound({ ensName: name, reason: "NoAddress" })
    if (isEvm(coinType) && Hex.size(bytes) !== 20) {
      return yield* resolverFailed(name, `gave an address of ${Hex.size(bytes)} bytes`)
    }
    return bytes
  })

/**
 * A name's address. It is never the zero address.
 *
 * @example
 * ```ts
 * import { Ens } from "effect-web3"
 *
 * const address = Ens.resolve("example.eth")
 * ```
 */
export const resolve = (
  name: string,
  options: ChainOptions = {}
): Effect.Effect<Address, ResolveError, Provider.Provider> =>
  Effect.flatMap(coinTypeOf(options.chainId), (coinType) => addressBytes(name, coinType))

/** A name's address for a SLIP-44 coin type, such as 0 for Bitcoin. */
export const resolveCoin = (
  name: string,
  coinType: number
): Effect.Effect<CoinAddress, ResolveError, Provider.Provider> =>
  Effect.gen(function* () {
    yield* checkCoinType(coinType)
    const bytes = yield* addressBytes(name, coinType)
    return { bytes, text: coinText(yield* bases, coinType, bytes) }
  })

/** A text record, such as `"url"`, `"avatar"` or `"com.github"`. */
export const text = (name: string, key: string): Optional<string> =>
  optional(read(name, Abi.method("function text(bytes32, string) view returns (string)"), [key]), Boolean)

/** Where a name's content is. */
export const contenthash = (name: string): Optional<ContentHash> =>
  Effect.zipWith(
    optional(
      read(name, Abi.method("function contenthash(bytes32) view returns (bytes)"), []),
      (bytes) => !isZero(bytes)
    ),
    bases,
    (found, bases) => Option.map(found, (bytes) => ({ bytes, url: contentUrl(bases, bytes) }))
  )

/** A name's secp256k1 public key. */
export const pubkey = (name: string): Optional<{ readonly x: Hex; readonly y: Hex }> =>
  optional(
    read(name, Abi.method("function pubkey(bytes32) view returns ((bytes32 x, bytes32 y))"), []),
    ({ x, y }) => !isZero(x) || !isZero(y)
  )

/** A name's ABI (ENSIP-4), in the first encoding of a mask: 1 is JSON, 2 zlib, 4 CBOR and 8 a URI. By default any. */
export const abi = (name: string, contentTypes = 15n): Optional<{ readonly contentType: bigint; readonly data: Hex }> =>
  optional(
    read(name, Abi.method("function ABI(bytes32, uint256) view returns (uint256, bytes)"), [contentTypes]),
    ([contentType]) => contentType !== 0n
  ).pipe(Effect.map(Option.map(([contentType, data]) => ({ contentType, data }))))

/** A `name` record as it stands. Anyone can claim any name in it: for an address's name, use `lookup`. */
export const name = (name: string): Optional<string> =>
  optional(read(name, Abi.method("function name(bytes32) view returns (string)"), []), Boolean)

const reverseName = (address: Address, coinType: number): string =>
  `${address.slice(2)}.${coinType === ether ? "addr" : coinType === 2 ** 31 ? "default" : coinType.toString(16)}.reverse`

/** An outage says nothing about a claim. Any other failure of the claimed name leaves the claim unproven. */
const disproves = (error: ReadError): boolean =>
  error._tag === "InvalidName" ||
  (error._tag === "EnsError" && error.reason === "ResolverFailed") ||
  (error._tag === "OffchainLookupError" && !error.isTransient)

/** An address's primary name: the one that it claims, if that is normalised and resolves to it again (ENSIP-19). */
export const lookup = (address: Address, options: ChainOptions = {}): Optional<string> =>
  Effect.gen(function* () {
    const account = yield* Either.mapLeft(Address.parse(address), invalidInput)
    const coinType = yield* coinTypeOf(options.chainId)
    const claim = yield* name(reverseName(account, coinType))
    if (Option.isNone(claim)) return claim
    const isProven = yield* normalize(claim.value).pipe(
      Effect.flatMap((normal) => (normal === claim.value ? addressBytes(normal, coinType) : Effect.succeed(undefined))),
      Effect.map((resolved) => resolved === account),
      Effect.catchAll((error) =>
        error._tag === "NameNotFound" || disproves(error) ? Effect.succeed(false) : Effect.fail(error)
      )
    )
    return isProven ? claim : Option.none()
  })
