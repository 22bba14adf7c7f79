import { createHash } from "node:crypto"
import { Hex } from "@effect-web3/primitives"
import type { Provider, ProviderError } from "@effect-web3/provider"
import { Effect } from "effect"
import type { EnsError } from "../Errors.js"
import { invalidInput } from "./failures.js"
import { chainId } from "./settings.js"

/** An address on any chain. */
export interface CoinAddress {
  /** As ENS stores it (ENSIP-9). For Bitcoin, that is the output script. */
  readonly bytes: Hex
  /** As wallets write it, for EVM chains, Bitcoin, Litecoin, Dogecoin and Solana, if the bytes are well formed. */
  readonly text: string | undefined
}

export const ether = 60
const evmFlag = 2 ** 31

export const isEvm = (coinType: number): boolean => coinType === ether || (coinType >= evmFlag && coinType < 2 ** 32)

export const checkCoinType = (coinType: number): Effect.Effect<void, EnsError> =>
  Number.isSafeInteger(coinType) && coinType >= 0
    ? Effect.void
    : invalidInput({ message: `Expected a coin type (a whole number from zero up), got ${coinType}` })

/** ENSIP-11. The chain that ENS itself is on has ether's coin type, even if it is a testnet. */
export const coinTypeOf = (
  id: number | undefined
): Effect.Effect<number, EnsError | ProviderError, Provider.Provider> => {
  if (id === undefined || id === 1) return Effect.succeed(ether)
  if (!Number.isInteger(id) || id < 0 || id >= evmFlag) {
    return invalidInput({ message: `Expected a chainId from 0 to 2^31 - 1, got ${id}` })
  }
  return Effect.map(chainId, (home) => (id === home ? ether : evmFlag + id))
}

export type Bases = typeof import("@scure/base")

export const bases: Effect.Effect<Bases> = Effect.promise(() => import("@scure/base"))

const solana = 501
const bitcoinLike: Record<number, { readonly key: Hex; readonly script: Hex; readonly segwit?: string }> = {
  0: { key: "0x00", script: "0x05", segwit: "bc" },
  2: { key: "0x30", script: "0x32", segwit: "ltc" },
  3: { key: "0x1e", script: "0x16" }
}

const sha256 = (bytes: Uint8Array): Uint8Array => createHash("sha256").update(bytes).digest()

/** BIP-141: a version, then one push of 2 to 40 bytes, which for version 0 are 20 or 32. */
const segwitText = ({ bech32, bech32m }: Bases, prefix: string, script: Uint8Array): string | undefined => {
  const [opcode = -1, size = 0] = script
  const program = script.subarray(2)
  const isWellFormed =
    program.length === size &&
    (opcode === 0 ? size === 20 || size === 32 : opcode >= 0x51 && opcode <= 0x60 && size >= 2 && size <= 40)
  if (!isWellFormed) return undefined
  const words = bech32.toWords(program)
  return opcode === 0 ? bech32.encode(prefix, [0, ...words]) : bech32m.encode(prefix, [opcode - 0x50, ...words])
}

export const coinText = (bases: Bases, coinType: number, bytes: Hex): string | undefined => {
  if (isEvm(coinType)) return Hex.size(bytes) === 20 ? bytes : undefined
  if (coinType === solana) return Hex.size(bytes) === 32 ? bases.base58.encode(Hex.toBytes(bytes)) : undefined
  const coin = bitcoinLike[coinType]
  if (coin === undefined) return undefined
  const [, keyHash, scriptHash] = /^0x(?:76a914(.{40})88ac|a914(.{40})87)$/.exec(bytes) ?? []
  const legacy: Hex | undefined = keyHash
    ? `${coin.key}${keyHash}`
    : scriptHash
      ? `${coin.script}${scriptHash}`
      : undefined
  if (legacy !== undefined) return bases.createBase58check(sha256).encode(Hex.toBytes(legacy))
  return coin.segwit === undefined ? undefined : segwitText(bases, coin.segwit, Hex.toBytes(bytes))
}
