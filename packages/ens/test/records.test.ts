import { expect, expectTypeOf, layer } from "@effect/vitest"
import { Account, withAccount } from "@effect-web3/account"
import { Devnet, FaultProxy } from "@effect-web3/devnet"
import { Ens } from "@effect-web3/ens"
import { Address, Hex, Units } from "@effect-web3/primitives"
import { Eth, Provider } from "@effect-web3/provider"
import { send } from "@effect-web3/send"
import { withParam } from "@effect-web3/transaction"
import { Effect, Option, Stream } from "effect"
import * as ethers from "ethers"
import { bob, chain, Deployment, me, register, registerWildcard, routes, via } from "./support.js"

const ethersProvider = Effect.gen(function* () {
  const network = new ethers.Network("local", 31337)
  network.attachPlugin(new ethers.EnsPlugin((yield* Deployment).registry, 31337))
  const { url } = yield* Devnet.Devnet
  return yield* Effect.acquireRelease(
    Effect.sync(() => new ethers.JsonRpcProvider(url, network, { staticNetwork: network, cacheTimeout: -1 })),
    (provider) => Effect.sync(() => provider.destroy())
  )
})

layer(chain, { excludeTestServices: true })("on ENS's contracts", (it) => {
  it.effect("pays a name, as hs-web3's manual does", () =>
    Effect.gen(function* () {
      const account = `0x${"a1".repeat(20)}` as const
      yield* register("aliceaccount.eth")
      yield* Ens.setAddress("aliceaccount.eth", account)
      yield* Effect.gen(function* () {
        const alice = yield* Ens.resolve("aliceaccount.eth")
        yield* send().pipe(withParam({ value: Units.ether("1") }), withParam({ to: alice }))
      }).pipe(withAccount(Account.layerDefault))
      expect(yield* Eth.getBalance(account)).toBe(Units.ether("1"))
      expectTypeOf(Ens.resolve("")).toEqualTypeOf<Effect.Effect<Address, Ens.ResolveError, Provider.Provider>>()
    })
  )

  it.scoped("reads what it set, and so does ethers", () =>
    Effect.gen(function* () {
      const name = "Öl💧.ETH"
      const key = { x: Hex.keccak256("0x01"), y: Hex.keccak256("0x02") }
      const abi = { contentType: 1n, data: Hex.fromText("[]") }
      const script = "0x76a91462e907b15cbf27d5425399ebf6f0fb50ebb88f1888ac"
      const content = "ipfs://QmRAQB6YaCyidP37UdDnjFY5vQuiBrcqdyoW1CuDgwxkD4"
      yield* register(name)
      yield* Effect.all([
        Ens.setAddress(name, me),
        Ens.setAddress(name, bob, { chainId: 8453 }),
        Ens.setCoinAddress(name, 0, script),
        Ens.setText(name, "url", "https://öl.example"),
        Ens.setContenthash(name, content),
        Ens.setPubkey(name, key),
        Ens.setAbi(name, abi),
        Ens.setName(name, "anything"),
        Ens.setPrimaryName(name)
      ])
      const records = Effect.all([
        Effect.all([Ens.resolve(name), Ens.resolve(name, { chainId: 31337 }), Ens.resolve(name, { chainId: 8453 })]),
        Ens.resolveCoin(name, 0),
        Effect.flatMap(
          Effect.all([
            Ens.text(name, "url"),
            Effect.map(
              Ens.contenthash(name),
              Option.map(({ url }) => url)
            ),
            Ens.pubkey(name),
            Ens.abi(name),
            Ens.name(name),
            Ens.lookup(Address.checksum(me))
          ]),
          Option.all
        )
      ])
      for (const route of routes) {
        expect(yield* via(route)(records)).toEqual([
          [me, me, bob],
          { bytes: script, text: "1A1zP1eP5QGefi2DMPTfTL5SLmv7DivfNa" },
          [
            "https://öl.example",
            "ipfs://bafybeibj6lixxzqtsb45ysdjnupvqkufgdvzqbnvmhw2kf7cfkesy7r7d4",
            key,
            abi,
            "anything",
            "öl💧.eth"
          ]
        ])
      }
      const provider = yield* ethersProvider
      const resolver = (yield* Effect.promise(() => provider.getResolver(name)))!
      expect(
        yield* Effect.promise(() =>
          Promise.all([
            provider.resolveName(name),
            provider.lookupAddress(me),
            resolver.getAddress(8453),
            resolver.getText("url"),
            resolver.getContentHash()
          ])
        )
      ).toEqual([Address.checksum(me), "öl💧.eth", Address.checksum(bob), "https://öl.example", content])
    })
  )

  it.effect("has no address to send to when none is set", () =>
    Effect.gen(function* () {
      yield* Effect.all([register("empty.eth"), register("nocode.eth", bob), Ens.setSubnodeOwner("bare.eth", me)])
      yield* Ens.setAddress("empty.eth", Address.zero, { chainId: 10 })
      yield* Ens.setCoinAddress("empty.eth", 2 ** 31 + 137, "0x1234")
      for (const route of routes) {
        const why = (name: string, chainId?: number) => via(route)(Effect.flip(Ens.resolve(name, { chainId })))
        for (const name of ["unknown.eth", "bare.eth", "nocode.eth", "under.empty.eth", me]) {
          expect(yield* why(name)).toMatchObject({ _tag: "NameNotFound", reason: "NoResolver", ensName: name })
        }
        for (const chainId of [undefined, 10, 8453]) {
          expect(yield* why("empty.eth", chainId)).toMatchObject({ _tag: "NameNotFound", reason: "NoAddress" })
        }
        expect((yield* why("empty.eth", 137)).message).toBe('The resolver of "empty.eth" gave an address of 2 bytes')
        for (const name of ["unknown.eth", "empty.eth"]) {
          const records = [Ens.text(name, "url"), Ens.contenthash(name), Ens.pubkey(name), Ens.abi(name)] as const
          expect(yield* via(route)(Effect.all(records))).toEqual(records.map(() => Option.none()))
        }
      }
    })
  )

  it.effect("believes a primary name only if it is normalised and resolves back", () =>
    Effect.gen(function* () {
      const { accounts } = yield* Devnet.Devnet
      const asBob = withAccount(yield* Account.fromPrivateKey(accounts[1].privateKey))
      const reverse = `${bob.slice(2)}.addr.reverse`
      expect(yield* Ens.lookup(bob)).toEqual(Option.none())
      yield* register("bob.eth")
      yield* Ens.setAddress("bob.eth", me)
      yield* asBob(Ens.setPrimaryName("bob.eth"))
      expect(yield* Effect.all([Ens.name(reverse), Ens.lookup(bob)])).toEqual([Option.some("bob.eth"), Option.none()])
      yield* Ens.setAddress("bob.eth", bob)
      expect(yield* Ens.lookup(bob)).toEqual(Option.some("bob.eth"))

      const onBase = `${bob.slice(2)}.80002105.reverse`
      yield* Effect.all([register("80002105.reverse"), register(onBase), Ens.setName(onBase, "bob.eth")])
      expect(yield* Ens.lookup(bob, { chainId: 8453 })).toEqual(Option.none())
      yield* Ens.setAddress("bob.eth", bob, { chainId: 8453 })
      expect(yield* Ens.lookup(bob, { chainId: 8453 })).toEqual(Option.some("bob.eth"))
      for (const claim of ["Bob.eth", "b ob.eth", "unknown.eth"]) {
        yield* Ens.setName(onBase, claim)
        expect(yield* Ens.lookup(bob, { chainId: 8453 })).toEqual(Option.none())
      }
    })
  )

  it.scoped("asks an ancestor's wildcard resolver", () =>
    Effect.gen(function* () {
      yield* registerWildcard("wild.eth")
      const provider = yield* ethersProvider
      for (const name of ["wild.eth", "a.b.wild.eth", "💩.wild.eth"]) {
        const expected = `0x${ethers.keccak256(ethers.dnsEncode(name)).slice(-40)}`
        expect((yield* Effect.promise(() => provider.resolveName(name)))?.toLowerCase()).toBe(expected)
        for (const route of routes) expect(yield* via(route)(Ens.resolve(name))).toBe(expected)
      }
      for (const route of routes) {
        const reverted = yield* via(route)(Effect.flip(Ens.text("a.wild.eth", "url")))
        expect(reverted).toMatchObject({ reason: "ResolverFailed", message: expect.stringContaining("only addresses") })
      }
      expect((yield* Effect.flip(Ens.resolve(`${"a".repeat(256)}.wild.eth`)))._tag).toBe("InvalidName")
    })
  )

  it.effect("changes the registry, and gives its events", () =>
    Effect.gen(function* () {
      const { resolver } = yield* Deployment
      const state = Effect.all([Ens.owner("Reg.eth"), Ens.resolver("reg.eth"), Ens.ttl("reg.eth")])
      expect(yield* state).toEqual([Option.none(), Option.none(), 0n])
      const first = yield* Ens.setSubnodeOwner("Reg.eth", me)
      expect(yield* Effect.flip(Ens.setText("reg.eth", "a", "b"))).toMatchObject({ reason: "NoResolver" })
      yield* Effect.all([Ens.setResolver("reg.eth", resolver), Ens.setTtl("reg.eth", 60n)])
      const changed = yield* Ens.setAddress("reg.eth", bob)
      const last = yield* Ens.setOwner("reg.eth", bob)
      expect(yield* state).toEqual([Option.some(bob), Option.some(resolver), 60n])
      expect((yield* Effect.flip(Ens.setTtl("reg.eth", 1n)))._tag).toBe("Reverted")

      const range = { fromBlock: first.blockNumber, toBlock: last.blockNumber }
      const events = yield* Stream.runCollect((yield* Ens.registry).allEvents(range))
      expect([...events].map(({ name }) => name)).toEqual(["NewOwner", "NewResolver", "NewTTL", "Transfer"])
      const contract = yield* Ens.resolverContract("reg.eth")
      expect(contract.logs.AddrChanged(changed)[0]?.args).toEqual({ node: ethers.namehash("reg.eth"), a: bob })
      expect(yield* contract.read.supportsInterface("0x3b3b57de")).toBe(true)
    })
  )

  it.effect("leaves an ambient payment alone, and reads at an ambient block", () =>
    Effect.gen(function* () {
      const { blockNumber: block } = yield* register("ambient.eth")
      const payment = withParam({ to: bob, value: 5n, data: "0x1234" })
      const before = yield* Eth.getBalance(bob)
      const receipt = yield* Ens.setAddress("ambient.eth", me).pipe(
        payment,
        withParam({ block: 0n, gasLimit: 300_000n })
      )
      yield* payment(Effect.all([Ens.setTtl("ambient.eth", 1n), Ens.setPrimaryName("ambient.eth")]))
      expect(yield* Effect.flatten(Eth.getTransactionByHash(receipt.transactionHash))).toMatchObject({
        to: (yield* Deployment).resolver,
        value: 0n,
        gas: 300_000n
      })
      expect(yield* Eth.getBalance(bob)).toBe(before)
      expect(yield* Ens.lookup(me).pipe(payment, withParam({ gasLimit: 1n }))).toEqual(Option.some("ambient.eth"))
      expect(yield* Effect.flip(withParam(Ens.resolve("ambient.eth"), { block }))).toMatchObject({
        reason: "NoAddress"
      })
    })
  )

  it.effect("finds ENS at its known addresses, and only on its chains", () =>
    Effect.gen(function* () {
      const devnet = yield* Devnet.Devnet
      const { registry, universalResolver } = yield* Deployment
      const node = yield* Provider.Provider
      const known = "0x00000000000c2e074ec69a0dfb2997ba6c7d2e1e"
      // Anvil under another chain id, with the registry at its mainnet address.
      const on = (chainId: string) =>
        Provider.layerTransport((method, params) =>
          method === "eth_chainId"
            ? Effect.succeed(chainId)
            : node.request(method, JSON.parse(JSON.stringify(params).replace(known, registry)))
        )
      const resolve = Effect.provide(Ens.resolve("known.eth"), Ens.layer({}))
      yield* Effect.all([register("known.eth"), Ens.setAddress("known.eth", bob)])
      expect(yield* Effect.flip(resolve)).toMatchObject({ _tag: "EnsError", reason: "NoRegistry" })
      expect(yield* Effect.provide(resolve, on("0x1"))).toBe(bob)
      // The known registry's address is empty here, so only the Universal Resolver can answer.
      yield* devnet.setCode("0xeeeeeeee14d718c2b47d9923deab1335e144eeee", yield* Eth.getCode(universalResolver))
      expect(yield* resolve).toBe(bob)
      expect((yield* Effect.flip(Effect.provide(resolve, on("0x2105")))).message).toMatch(/^ENS is not on chain 8453\./)
    })
  )

  it.scoped("does not take a revert whose data the node dropped for a record that is not set", () =>
    Effect.gen(function* () {
      const proxy = yield* FaultProxy.make((yield* Devnet.Devnet).url)
      yield* proxy.intercept("eth_call", () => FaultProxy.error({ message: "execution reverted" }))
      const text = Effect.provide(Ens.text("a.eth", "url"), Provider.layer(proxy.url))
      expect(yield* via("Universal Resolver")(Effect.merge(text))).toMatchObject({ reason: "ResolverFailed" })
    })
  )

  it.scoped("takes a resolver's UnreachableName for a name that is not there", () =>
    Effect.gen(function* () {
      const errors = new ethers.Interface(["error ResolverError(bytes)", "error UnreachableName(bytes)"])
      const inner = errors.encodeErrorResult("UnreachableName", [ethers.dnsEncode("a.eth")])
      expect(inner.slice(0, 10)).toBe("0x5fe9a5df")
      const data = errors.encodeErrorResult("ResolverError", [inner])
      const proxy = yield* FaultProxy.make((yield* Devnet.Devnet).url)
      yield* proxy.intercept("eth_call", () => FaultProxy.error({ code: 3, message: "execution reverted", data }))
      const both = Effect.all([Ens.lookup(`0x${"11".repeat(20)}`), Effect.merge(Ens.resolve("a.eth"))])
      const [name, address] = yield* via("Universal Resolver")(Effect.provide(both, Provider.layer(proxy.url)))
      expect(name).toEqual(Option.none())
      expect(address).toMatchObject({ _tag: "NameNotFound", reason: "NoResolver" })
    })
  )

  // ENS's Universal Resolver gives the first when a resolver lacks the function and reverts, the second when it is silent.
  it.scoped.each([
    ["ResolverError(bytes)", "0x"],
    ["UnsupportedResolverProfile(bytes4)", "0x59d1d43c"]
  ])("takes %s for a record that the resolver does not have", ([signature, argument]) =>
    Effect.gen(function* () {
      const data = new ethers.Interface([`error ${signature}`]).encodeErrorResult(signature!, [argument])
      const proxy = yield* FaultProxy.make((yield* Devnet.Devnet).url)
      yield* proxy.intercept("eth_call", () => FaultProxy.error({ code: 3, message: "execution reverted", data }))
      const both = Effect.all([Ens.text("a.eth", "url"), Effect.merge(Ens.resolve("a.eth"))])
      const [text, address] = yield* via("Universal Resolver")(Effect.provide(both, Provider.layer(proxy.url)))
      expect(text).toEqual(Option.none())
      expect(address).toMatchObject({ _tag: "NameNotFound", reason: "NoAddress" })
    })
  )

  it.effect("refuses bad input", () =>
    Effect.gen(function* () {
      const attempts: ReadonlyArray<Effect.Effect<unknown, unknown, Provider.Provider | Account.Account>> = [
        Ens.lookup("0x12"),
        Ens.resolve("a.eth", { chainId: 2 ** 31 }),
        Ens.resolveCoin("a.eth", 1.5),
        Ens.setCoinAddress("a.eth", Number.NaN, "0x"),
        Ens.setAddress("a.eth", "0x12", { chainId: 10 }),
        Ens.setContenthash("a.eth", "https://a.example"),
        ...[
          { registry: "0x12" } as const,
          { gateways: { allow: ["localhost:80"] } },
          { gateways: { allow: ["https://a.example/path"] } },
          { gateways: { maxRounds: Number.NaN } },
          { gateways: { timeout: 0 } }
        ].map((options) => Effect.provide(Effect.void, Ens.layer(options)))
      ]
      for (const attempt of attempts) {
        expect(yield* Effect.flip(attempt)).toMatchObject({ _tag: "EnsError", reason: "InvalidInput" })
      }
      const nowhere = Effect.provide(Ens.resolve("a.eth"), Ens.layer({ universalResolver: bob }))
      expect(yield* Effect.flip(nowhere)).toMatchObject({ reason: "NoRegistry" })
    })
  )
})
