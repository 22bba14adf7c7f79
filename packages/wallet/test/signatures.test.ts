import { expect, it } from "@effect/vitest"
import { Effect, Either, FastCheck as fc } from "effect"
import { Account, Contract, Eth, Hex, Permit, Signature, Siwe, send, withAccount, withParam } from "effect-web3"
import { FaultProxy } from "effect-web3/devnet"
import { domainSeparator, serializeErc6492Signature } from "viem"
import { createSiweMessage } from "viem/siwe"
import { OldToken, rig, stranger, WalletFactory } from "./rig.js"

const message = "Log in"

const withWallet = Effect.gen(function* () {
  const base = yield* rig
  const factory = yield* base.provide(Contract.deploy(WalletFactory, []))
  const create = factory.request.create(base.me)
  return {
    ...base,
    wallet: yield* base.provide(factory.simulate.create(base.me)),
    create: base.provide(send(create)),
    wrap: (signature: Hex) => serializeErc6492Signature({ address: factory.address, data: create.data!, signature })
  }
})

it.scopedLive("verifies a key, a wallet before and after it is deployed, and a delegated key", () =>
  Effect.gen(function* () {
    const { create, devnet, me, other, provide, wallet, wrap } = yield* withWallet
    const [mine, others] = [yield* provide(Account.signMessage(message)), yield* other.signMessage(message)]
    const verdicts = (address: Hex, ...signatures: Array<Hex>) =>
      provide(Effect.forEach(signatures, (signature) => Signature.verifyOnChain({ address, message, signature })))

    expect(yield* verdicts(me, mine, others, "0x", "0x123", "no" as Hex)).toEqual([true, false, false, false, false])
    const junk: Hex = `0x${"6492".repeat(16)}`
    expect(yield* verdicts(wallet, wrap(mine), wrap(others), mine, junk)).toEqual([true, false, false, false])
    const { blockNumber } = yield* create
    expect(yield* verdicts(wallet, mine, wrap(mine), others, "0x")).toEqual([true, true, false, false])
    expect(yield* withParam(verdicts(wallet, mine), { block: blockNumber - 1n })).toEqual([false])
    const hash = Signature.hashMessage(message)
    expect(yield* provide(Signature.verifyOnChain({ address: wallet, hash, signature: mine }))).toBe(true)

    // Delegated to my wallet's code, it answers to its own key and to mine.
    const authorization = yield* other.signAuthorization({ chainId: devnet.chainId, address: wallet, nonce: 0 })
    yield* provide(send({ to: stranger(), authorizationList: [authorization] }))
    expect(yield* verdicts(other.address, others, mine, "0x00")).toEqual([true, true, false])

    // It returns its input, which begins with the four bytes that mean yes.
    const echo = stranger()
    yield* devnet.setCode(echo, "0x365f5f37365ff3")
    expect(yield* verdicts(echo, mine)).toEqual([false])
    const both = { address: me, message, hash, signature: mine } as never
    expect(yield* provide(Effect.flip(Signature.verifyOnChain(both)))).toMatchObject({ reason: "InvalidPayload" })
  })
)

it.scopedLive("gives no verdict when the node fails", () =>
  Effect.gen(function* () {
    const { create, me, provide, proxy, wallet, wrap } = yield* withWallet
    const signature = yield* provide(Account.signMessage(message))
    yield* create
    const failure = (method: string, fault: Effect.Effect<unknown, unknown>, address: Hex, signature: Hex) =>
      Effect.zipRight(
        proxy.intercept(method, () => fault),
        provide(Effect.flip(Signature.verifyOnChain({ address, message, signature })))
      ).pipe(
        Effect.map(({ _tag }) => _tag),
        Effect.scoped
      )
    const broken = FaultProxy.error({ message: "internal error" })
    expect([
      yield* failure("eth_getCode", broken, me, signature),
      yield* failure("eth_call", broken, wallet, signature),
      yield* failure("eth_call", FaultProxy.http({ status: 502 }), wallet, wrap(signature)),
      yield* failure("eth_call", Effect.succeed("0x"), wallet, wrap(signature)),
      yield* failure("eth_call", Effect.succeed(null), wallet, signature)
    ]).toEqual(["NodeError", "NodeError", "TransportError", "InvalidResponse", "InvalidResponse"])

    yield* proxy.intercept("eth_getCode", () => FaultProxy.error({ message: "header not found" }), { times: 1 })
    expect(yield* provide(Signature.verifyOnChain({ address: wallet, message, signature }))).toBe(true)
  })
)

const site = { domain: "example.com", uri: "https://example.com/login", chainId: 31337, nonce: "32891756" }

it("writes the sign-in message that viem writes, and refuses a field that would add a line", () => {
  const date = fc.date({ min: new Date(0), max: new Date(4e12), noInvalidDate: true })
  const fields = fc.record(
    {
      address: fc.uint8Array({ minLength: 20, maxLength: 20 }).map(Hex.fromBytes),
      issuedAt: date,
      expirationTime: date,
      notBefore: date,
      scheme: fc.constantFrom("http", "https"),
      statement: fc.stringMatching(/^[a-zA-Z0-9 _.~:/?#[\]@!$&'()*+,;=-]*$/),
      requestId: fc.stringMatching(/^[a-z0-9-]*$/),
      resources: fc.array(fc.constantFrom("ipfs://bafy/", "https://example.com/a?b=c#d"))
    },
    { requiredKeys: ["address", "issuedAt"] }
  )
  fc.assert(
    fc.property(fields, (some) => {
      expect(Siwe.message({ ...site, ...some })).toEqual(
        Either.right(createSiweMessage({ ...site, ...some, version: "1" }))
      )
    }),
    { seed: 1 }
  )
  for (const name of ["domain", "uri", "nonce", "statement", "requestId", "scheme", "address"]) {
    const refused = Siwe.message({ ...site, address: stranger(), [name]: "a:b\nURI: https://example.org" })
    expect(Either.getOrThrow(Either.flip(refused)).message).toContain(`Invalid ${name}`)
  }
})

it("writes no statement that the grammar of ERC-4361 forbids", () => {
  for (const statement of ['Accept the "terms"', "10% off", "Grüße", "<b>"]) {
    const refused = Siwe.message({ ...site, address: stranger(), statement })
    expect(Either.getOrThrow(Either.flip(refused)).message).toContain("Invalid statement")
  }
})

it.scopedLive("signs in a key and a wallet, and names what is wrong with a sign-in", () =>
  Effect.gen(function* () {
    const { me, provide, proxy, wallet, wrap } = yield* withWallet
    const signIn = (fields: Partial<Siwe.Fields>, expected: Partial<Siwe.SignIn> = {}, change = (hex: Hex) => hex) =>
      Effect.gen(function* () {
        const message = Either.getOrThrow(Siwe.message({ ...site, address: me, ...fields }))
        const signature = change(yield* Account.signMessage(message))
        return yield* Siwe.verify({ message, signature, domain: site.domain, nonce: site.nonce, ...expected })
      }).pipe(provide)
    const reason = (...args: Parameters<typeof signIn>) =>
      Effect.map(Effect.flip(signIn(...args)), (error) => (error._tag === "SiweError" ? error.reason : error._tag))
    const inMinutes = (minutes: number) => new Date(Date.now() + minutes * 60_000)

    const full = { statement: "Welcome", expirationTime: inMinutes(60), notBefore: inMinutes(-1), resources: ["a:b"] }
    expect(yield* signIn(full)).toMatchObject({ ...site, ...full, address: me })
    expect(yield* signIn({ address: wallet }, {}, wrap)).toMatchObject({ address: wallet })
    const nonce = yield* Siwe.nonce
    expect(yield* signIn({ nonce }, { nonce })).toMatchObject({ nonce })

    const foreign = createSiweMessage({ ...site, address: me, statement: "Grüße", version: "1" })
    const signed = { ...site, message: foreign, signature: yield* provide(Account.signMessage(foreign)) }
    expect(yield* provide(Siwe.verify(signed))).toMatchObject({ statement: "Grüße" })

    const undated = Either.getOrThrow(Siwe.message({ ...site, address: me })).concat("\nExpiration Time: tomorrow")
    for (const [expected, attempt] of [
      ["WrongDomain", reason({ domain: "example.org" })],
      ["WrongDomain", reason({ scheme: "http" })],
      ["WrongDomain", reason({}, { domain: undefined as never })],
      ["WrongNonce", reason({ nonce: "00000000" })],
      ["WrongNonce", reason({}, { nonce: undefined as never })],
      ["WrongChain", reason({ chainId: 1 })],
      ["Expired", reason({ expirationTime: inMinutes(-1) })],
      ["NotYetValid", reason({ notBefore: inMinutes(60) })],
      ["NotYetValid", reason({ issuedAt: inMinutes(60) })],
      ["InvalidSignature", reason({ address: stranger() })],
      ["InvalidMessage", reason({}, { message: undated })],
      ["InvalidMessage", reason({}, { message: "" })],
      ["InvalidMessage", reason({}, { message: "a".repeat(100_000) })]
    ] as const) {
      expect(yield* attempt).toBe(expected)
    }
    yield* proxy.intercept("eth_call", () => FaultProxy.cut)
    expect(yield* reason({ address: wallet }, {}, wrap)).toBe("TransportError")
  })
)

it.scopedLive("signs permits that the token takes, and no permit for a domain that it cannot prove", () =>
  Effect.gen(function* () {
    const { me, other, provide, proxy, token } = yield* rig
    const terms = { spender: other.address, value: 5n, deadline: new Date(Date.now() + 3_600_000) }
    yield* Effect.gen(function* () {
      for (const nonce of [0n, 1n]) {
        const permit = yield* Permit.sign(token, { ...terms, value: 5n + nonce })
        const { owner, spender, value, deadline, v, r, s } = permit
        yield* withAccount(token.write.permit(owner, spender, value, deadline, v, r, s), other)
        expect([permit.nonce, yield* token.read.allowance(me, spender)]).toEqual([nonce, 5n + nonce])
      }

      const old = yield* Contract.deploy(OldToken, [])
      const type = "Permit(address owner,address spender,uint256 value,uint256 nonce,uint256 deadline)"
      const signFor = (domain: object, permitType = type) =>
        Effect.zipRight(
          old.write.set(domainSeparator({ domain }), Hex.keccak256(Hex.fromText(permitType))),
          Permit.sign(old.address, terms)
        )
      const own = { name: "Old", verifyingContract: old.address }
      const chainId = yield* Eth.chainId
      const salt = `0x${chainId.toString(16).padStart(64, "0")}` as const
      const types = {
        Permit: [...type.matchAll(/(\w+) (\w+)/g)].map(([, type, name]) => ({ type: type!, name: name! }))
      }
      for (const domain of [
        { ...own, chainId },
        { ...own, chainId, version: "2" },
        { ...own, salt, version: "1" }
      ]) {
        const { signature, ...message } = yield* signFor(domain)
        const typedData = { domain, types, primaryType: "Permit", message }
        expect(yield* Signature.verifyTypedData({ address: me, typedData, signature })).toBe(true)
      }

      const refusal = (effect: ReturnType<typeof signFor>) => Effect.map(Effect.flip(effect), ({ message }) => message)
      expect(yield* refusal(signFor({ ...own, chainId, version: "7" }))).toContain("DOMAIN_SEPARATOR")
      expect(yield* refusal(signFor({ ...own, chainId }, "Permit(address holder)"))).toContain("DAI")
      expect(yield* refusal(Permit.sign(stranger(), terms))).toContain("No contract")
      expect(yield* refusal(Permit.sign(token, { ...terms, deadline: 5 as never }))).toContain("Invalid deadline")

      // This one passes the real token's answers off as its own.
      yield* proxy.intercept("eth_call", ({ forward, params: [call, block] }) =>
        forward([{ ...(call as object), to: token.address }, block])
      )
      expect(yield* refusal(Permit.sign(old, terms))).toContain("another contract")
      yield* proxy.intercept("eth_call", () => FaultProxy.error({ message: "internal error" }))
      expect(yield* Effect.flip(Permit.sign(token, terms))).toMatchObject({ _tag: "NodeError" })
    }).pipe(provide)
  })
)
