import { Hex } from "@effect-web3/primitives"
import { Either } from "effect"
import type { EnsError } from "../Errors.js"
import type { Bases } from "./coins.js"
import { invalidInput } from "./failures.js"

/** Where a name's content is. */
export interface ContentHash {
  /** As ENS stores it (ENSIP-7). */
  readonly bytes: Hex
  /** An `ipfs://`, `ipns://`, `bzz://` or `ar://` URL, if it is one of those. CIDs are version 1 in base32. */
  readonly url: string | undefined
}

// The multicodec of each namespace, as a varint. Swarm's goes on with the fixed start of its CID.
const namespaces = { ipfs: "0xe301", ipns: "0xe501", bzz: "0xe40101fa011b20", ar: "0x90b2ca05" } as const

type Scheme = keyof typeof namespaces

const longest = 256

/** Version 0 is a bare SHA-256 multihash of a dag-pb node. */
const asVersion1 = (cid: Hex): Hex => (/^0x1220.{64}$/.test(cid) ? Hex.concat("0x0170", cid) : cid)

/** Version 1, then the codec and the hash function as varints, the digest's size, and the digest. */
const isCid = (cid: Hex): boolean => {
  const [, size, digest] = /^0x01(?:(?:[89a-f].){0,8}[0-7].){2}([0-7].)(.*)$/.exec(cid) ?? []
  return size !== undefined && Number.parseInt(size, 16) * 2 === digest!.length
}

const fits = (scheme: Scheme, id: Hex): boolean =>
  scheme === "ipfs" || scheme === "ipns" ? isCid(id) : Hex.size(id) === 32

export const contentUrl = ({ base32nopad, base64urlnopad }: Bases, bytes: Hex): string | undefined => {
  const scheme = (Object.keys(namespaces) as Array<Scheme>).find((scheme) => bytes.startsWith(namespaces[scheme]))
  if (scheme === undefined || Hex.size(bytes) > longest) return undefined
  const stored: Hex = `0x${bytes.slice(namespaces[scheme].length)}`
  const id = scheme === "ipfs" ? asVersion1(stored) : stored
  if (!fits(scheme, id)) return undefined
  if (scheme === "bzz") return `bzz://${id.slice(2)}`
  if (scheme === "ar") return `ar://${base64urlnopad.encode(Hex.toBytes(id))}`
  return `${scheme}://b${base32nopad.encode(Hex.toBytes(id)).toLowerCase()}`
}

const readId = ({ base32nopad, base58, base64urlnopad, hex }: Bases, scheme: Scheme, text: string): Hex => {
  if (scheme === "bzz") return Hex.fromBytes(hex.decode(text))
  if (scheme === "ar") return Hex.fromBytes(base64urlnopad.decode(text))
  if (/^b/i.test(text)) return Hex.fromBytes(base32nopad.decode(text.slice(1).toUpperCase()))
  if (/^k[0-9a-z]+$/.test(text)) {
    const value = [...text.slice(1)].reduce((sum, digit) => sum * 36n + BigInt(Number.parseInt(digit, 36)), 0n)
    return `0x0${value.toString(16)}`
  }
  // In IPNS a bare multihash is a peer id, whose codec is libp2p-key.
  return Hex.concat(scheme === "ipns" ? "0x0172" : "0x0170", Hex.fromBytes(base58.decode(text)))
}

export const contentBytes = (bases: Bases, urlOrBytes: string): Either.Either<Hex, EnsError> => {
  if (Hex.is(urlOrBytes)) return Either.right(urlOrBytes)
  const invalid = () =>
    invalidInput({ message: "Expected an ipfs://, ipns://, bzz:// or ar:// URL with a valid id and no path, or hex" })
  const [, given, text] = /^\s*(ipfs|ipns|bzz|ar):\/\/([\w-]{1,400})\/?\s*$/i.exec(urlOrBytes) ?? []
  if (given === undefined) return Either.left(invalid())
  const scheme = given.toLowerCase() as Scheme
  return Either.try({ try: () => readId(bases, scheme, text!), catch: invalid }).pipe(
    Either.filterOrLeft((id) => fits(scheme, id), invalid),
    Either.map((id) => Hex.concat(namespaces[scheme], id))
  )
}
