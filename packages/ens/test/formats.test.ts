import { describe, expect, it } from "@effect/vitest"
import { Hex } from "@effect-web3/primitives"
import * as bases from "@scure/base"
import { Either, FastCheck } from "effect"
import { coinText } from "../src/internal/coins.js"
import { contentBytes, contentUrl } from "../src/internal/contenthash.js"
import { isPublicAddress } from "../src/internal/publicAddress.js"

const bytes = FastCheck.uint8Array({ maxLength: 45 }).map(Hex.fromBytes)

describe("coin addresses", () => {
  // From ENSIP-9 and BIP-350.
  it.each<[number, Hex, string | undefined]>([
    [0, "0x76a91462e907b15cbf27d5425399ebf6f0fb50ebb88f1888ac", "1A1zP1eP5QGefi2DMPTfTL5SLmv7DivfNa"],
    [0, "0xa91462e907b15cbf27d5425399ebf6f0fb50ebb88f1887", "3Ai1JZ8pdJb2ksieUV8FsxSNVJCpoPi8W6"],
    [0, "0x0014751e76e8199196d454941c45d1b3a323f1433bd6", "bc1qw508d6qejxtdg4y5r3zarvary0c5xw7kv8f3t4"],
    [
      0,
      "0x512079be667ef9dcbbac55a06295ce870b07029bfcdb2dce28d959f2815b16f81798",
      "bc1p0xlxvlhemja6c4dqv22uapctqupfhlxm9h8z3k2e72q4k9hcz7vqzk5jj0"
    ],
    [2, "0x76a914a5f4d12ce3685781b227c1f39548ddef429e978388ac", "LaMT348PWRnrqeeWArpwQPbuanpXDZGEUz"],
    [2, "0xa914b48297bff5dadecc5f36145cec6a5f20d57c8f9b87", "MQMcJhpWHYVeQArcZR3sBgyPZxxRtnH441"],
    [3, "0x76a9144620b70031f0e9437e374a2100934fba4911046088ac", "DBXu2kgc3xtvCUWFcxFE3r9hEYgmuaaCyD"],
    [501, `0x${"00".repeat(31)}01`, `${"1".repeat(31)}2`],
    [0, "0x0003751e76", undefined],
    [144, "0x004b4e9c06f24296074f7bc48f92a97916c6dc5ea9", undefined]
  ])("coin %i, %s", (coinType, stored, text) => expect(coinText(bases, coinType, stored)).toBe(text))

  it("are text or undefined for any bytes", () => {
    const script = FastCheck.tuple(FastCheck.constantFrom(0, 0x51, 0x60, 0x61), bytes).map(([opcode, program]) =>
      Hex.concat(Hex.fromBytes(Uint8Array.of(opcode, Hex.size(program))), program)
    )
    FastCheck.assert(
      FastCheck.property(FastCheck.constantFrom(0, 2, 3, 60, 501), FastCheck.oneof(bytes, script), (coin, stored) => {
        expect(coinText(bases, coin, stored) ?? "none").toMatch(/^\w+$/)
      }),
      { seed: 9, numRuns: 1000 }
    )
  })
})

describe("content hashes", () => {
  it("read each spelling of a CID (the example of ENSIP-7)", () => {
    const stored = "0xe3010170122029f2d17be6139079dc48696d1f582a8530eb9805b561eda517e22a892c7e3f1f"
    const url = "ipfs://bafybeibj6lixxzqtsb45ysdjnupvqkufgdvzqbnvmhw2kf7cfkesy7r7d4"
    expect(contentUrl(bases, stored)).toBe(url)
    expect(contentUrl(bases, `0xe301${stored.slice(10)}`)).toBe(url)
    for (const given of ["ipfs://QmRAQB6YaCyidP37UdDnjFY5vQuiBrcqdyoW1CuDgwxkD4", `${url.toUpperCase()}/`, stored]) {
      expect(contentBytes(bases, given)).toEqual(Either.right(stored))
    }
  })

  it("read an IPNS key in base36 and as a peer id", () => {
    const key = `0024080112${"20".padEnd(66, "ab")}`
    const base36 = `ipns://k${BigInt(`0x0172${key}`).toString(36)}`
    const peerId = `ipns://${bases.base58.encode(Hex.toBytes(`0x${key}`))}`
    expect([base36.slice(0, 10), peerId.slice(0, 14)]).toEqual(["ipns://k51", "ipns://12D3Koo"])
    for (const url of [base36, peerId]) expect(contentBytes(bases, url)).toEqual(Either.right(`0xe5010172${key}`))
  })

  it.each(["", "https://a.example", "ipfs://Qm0", "ipfs://bafybeibj6lixxzq", "ipns://a.example", "bzz://ab", "0x1"])(
    "refuse %j",
    (text) => expect(Either.getOrThrow(Either.flip(contentBytes(bases, text))).reason).toBe("InvalidInput")
  )

  it("come back from their URL, whatever the bytes", () => {
    const start = FastCheck.constantFrom<Hex>("0xe30101551220", "0xe50101721220", "0xe40101fa011b20", "0x90b2ca05")
    const digest = FastCheck.uint8Array({ minLength: 32, maxLength: 32 }).map(Hex.fromBytes)
    FastCheck.assert(
      FastCheck.property(start, FastCheck.oneof(digest, bytes), (start, id) => {
        const url = contentUrl(bases, Hex.concat(start, id))
        if (Hex.size(id) !== 32) expect(url).toBeUndefined()
        else expect(contentBytes(bases, url!)).toEqual(Either.right(Hex.concat(start, id)))
      }),
      { seed: 7, numRuns: 500 }
    )
  })
})

describe("address classification, which opens no connection", () => {
  const words = (text: string) => text.trim().split(/\s+/)

  it("refuses all that is not on the open internet", () => {
    const closed = words(`
      0.0.0.0 0.1.2.3 10.0.0.1 100.64.0.1 100.127.255.255 127.0.0.1 127.255.0.1 168.63.129.16 169.254.169.254
      172.16.0.1 172.31.255.255 192.0.0.192 192.0.2.1 192.168.1.1 198.19.0.1 198.51.100.1 203.0.113.1 224.0.0.1
      255.255.255.255 :: ::1 ::127.0.0.1 ::ffff:127.0.0.1 ::ffff:a00:1 64:ff9b::7f00:1 64:ff9b::169.254.1.1
      64:ff9b:1::1 100::1 2001::1 2001:db8::1 2002:7f00:1:: 3fff::1 fc00::1 fd00:ec2::254 fe80::1 fe80::1%eth0
      fec0::1 ff02::1 localhost 0177.0.0.1 2130706433`)
    expect(closed.filter(isPublicAddress)).toEqual([])
  })

  it("accepts the rest, up to the edges", () => {
    const open = words(`
      1.1.1.1 9.255.255.255 11.0.0.0 100.63.255.255 100.128.0.0 172.15.255.255 172.32.0.0 192.169.0.0
      223.255.255.255 2001:4860::1 2606:4700::1111 2A00:1450::1 64:ff9b::101:101`)
    expect(open.filter(isPublicAddress)).toEqual(open)
  })
})
