import type { Account } from "@effect-web3/account"
import { Contract } from "@effect-web3/contract"
import { Address, type Hex } from "@effect-web3/primitives"
import type { Provider, Receipt } from "@effect-web3/provider"
import { type SendError, send } from "@effect-web3/send"
import { type TxRequest, withParam } from "@effect-web3/transaction"
import { Effect, Either, Exit, Option } from "effect"
import type { EnsError, InvalidName, NameNotFound } from "../Errors.js"
import type { registryAbi, resolverAbi } from "./abis.js"
import { bases, checkCoinType, coinTypeOf, ether } from "./coins.js"
import { contentBytes } from "./contenthash.js"
import { owner, registry, resolverContract } from "./contracts.js"
import { invalidInput, noRegistry } from "./failures.js"
import { hashOfLabel, namehash, nodeOf, normalize } from "./names.js"
import type { ChainOptions } from "./records.js"

/** How a setter fails. It reverts when the Account does not control the name. */
export type WriteError = InvalidName | NameNotFound | EnsError | SendError

type Write = Effect.Effect<Receipt, WriteError, Provider.Provider | Account.Account>
type Requests<A extends ReadonlyArray<string>> = Contract.Contract<A>["request"]

/** Fees and confirmations are the caller's. An ambient payment is not meant for ENS, nor an old block for a write. */
const write = <E extends WriteError>(request: Effect.Effect<TxRequest<unknown>, E, Provider.Provider>): Write =>
  Effect.flatMap(request, (request) => send(request)).pipe(
    withParam(({ block: _block, data: _data, to: _to, value: _value, ...rest }) => rest)
  )

const onRegistry = (name: string, pick: (registry: Requests<typeof registryAbi>, node: Hex) => TxRequest<unknown>) =>
  write(Effect.zipWith(namehash(name), registry, (node, { request }) => pick(request, node)))

const onParent = (
  name: string,
  pick: (registry: Requests<typeof registryAbi>, parent: Hex, label: Hex) => TxRequest<unknown>
) =>
  write(
    Effect.zipWith(normalize(name), registry, (normal, { request }) => {
      const [label, ...parent] = normal.split(".")
      return pick(request, nodeOf(parent.join(".")), hashOfLabel(label!))
    })
  )

const onResolver = (name: string, pick: (resolver: Requests<typeof resolverAbi>, node: Hex) => TxRequest<unknown>) =>
  write(Effect.zipWith(namehash(name), resolverContract(name), (node, { request }) => pick(request, node)))

/** Hands a name over. */
export const setOwner = (name: string, owner: Address): Write =>
  onRegistry(name, (registry, node) => registry.setOwner(node, owner))

/** Sets the contract that holds a name's records. */
export const setResolver = (name: string, resolver: Address): Write =>
  onRegistry(name, (registry, node) => registry.setResolver(node, resolver))

/** Sets for how many seconds a name's records may be cached. */
export const setTtl = (name: string, seconds: bigint): Write =>
  onRegistry(name, (registry, node) => registry.setTTL(node, seconds))

/** Creates a name such as `pay.alice.eth`, or hands it over, as the owner of its parent. */
export const setSubnodeOwner = (name: string, owner: Address): Write =>
  onParent(name, (registry, parent, label) => registry.setSubnodeOwner(parent, label, owner))

/** As `setSubnodeOwner`, and sets the resolver and the TTL (by default 0) in the same transaction. */
export const setSubnodeRecord = (
  name: string,
  record: { readonly owner: Address; readonly resolver: Address; readonly ttl?: bigint | undefined }
): Write =>
  onParent(name, (registry, parent, label) =>
    registry.setSubnodeRecord(parent, label, record.owner, record.resolver, record.ttl ?? 0n)
  )

/** Sets what `resolve` gives. The zero address clears it. */
export const setAddress = (name: string, address: Address, options: ChainOptions = {}): Write =>
  Effect.gen(function* () {
    const coinType = yield* coinTypeOf(options.chainId)
    if (coinType === ether) return yield* onResolver(name, (resolver, node) => resolver.setAddr(node, address))
    return yield* setCoinAddress(name, coinType, yield* Either.mapLeft(Address.parse(address), invalidInput))
  })

/** Sets what `resolveCoin` gives, as the bytes of ENSIP-9. `0x` clears it. */
export const setCoinAddress = (name: string, coinType: number, bytes: Hex): Write =>
  Effect.flatMap(checkCoinType(coinType), () =>
    onResolver(name, (resolver, node) => resolver.setAddr(node, BigInt(coinType), bytes))
  )

/** Sets a text record. The empty string clears it. */
export const setText = (name: string, key: string, value: string): Write =>
  onResolver(name, (resolver, node) => resolver.setText(node, key, value))

/** Sets a name's content, from an `ipfs://`, `ipns://`, `bzz://` or `ar://` URL or the bytes of ENSIP-7. `0x` clears it. */
export const setContenthash = (name: string, urlOrBytes: string): Write =>
  bases.pipe(
    Effect.flatMap((bases) => Exit.fromEither(contentBytes(bases, urlOrBytes))),
    Effect.flatMap((bytes) => onResolver(name, (resolver, node) => resolver.setContenthash(node, bytes)))
  )

/** Sets a name's secp256k1 public key. */
export const setPubkey = (name: string, key: { readonly x: Hex; readonly y: Hex }): Write =>
  onResolver(name, (resolver, node) => resolver.setPubkey(node, key.x, key.y))

/** Sets a name's ABI in one encoding: 1 is JSON, 2 zlib, 4 CBOR and 8 a URI. */
export const setAbi = (name: string, abi: { readonly contentType: bigint; readonly data: Hex }): Write =>
  onResolver(name, (resolver, node) => resolver.setABI(node, abi.contentType, abi.data))

/** Sets a `name` record as it is given. To name the Account, use `setPrimaryName`. */
export const setName = (name: string, value: string): Write =>
  onResolver(name, (resolver, node) => resolver.setName(node, value))

/** Claims a name for the Account, which `lookup` gives as long as it resolves to the Account. `""` clears it. */
export const setPrimaryName = (name: string): Write =>
  write(
    Effect.gen(function* () {
      const normal = name === "" ? name : yield* normalize(name)
      const registrar = yield* owner("addr.reverse")
      if (Option.isNone(registrar)) return yield* noRegistry("This registry has no reverse registrar")
      return Contract.make(["function setName(string name)"], registrar.value).request.setName(normal)
    })
  )
