import { readFileSync } from "node:fs"
import { createRequire } from "node:module"
import { expect, layer } from "@effect/vitest"
import { Abi } from "@effect-web3/abi"
import { Account, withAccount } from "@effect-web3/account"
import { Contract, Erc20, Erc721, Erc1155 } from "@effect-web3/contract"
import { Devnet } from "@effect-web3/devnet"
import { Address, Hex } from "@effect-web3/primitives"
import { Eth, Provider } from "@effect-web3/provider"
import { call, safeSend } from "@effect-web3/send"
import { withParam } from "@effect-web3/transaction"
import { ConfigProvider, Effect, Either, Fiber, Layer, Stream } from "effect"
import { it as test } from "vitest"
import { alice, bob, chain, compiled, deployOdd, deployToken, nobody, Proxy, Token } from "./support.js"

layer(chain, { excludeTestServices: true })("a contract on a node", (it) => {
  it.effect("reads, simulates and writes", () =>
    Effect.gen(function* () {
      const token = yield* deployToken
      expect(token.receipt.contractAddress).toBe(token.address)
      expect(yield* token.simulate.transfer(bob, 5n)).toBe(true)
      expect(yield* token.read.balanceOf(bob)).toBe(0n)
      const receipt = yield* token.write.transfer(bob, 5n)
      expect(yield* token.read.balanceOf(bob)).toBe(5n)
      expect(yield* token.read.balanceOf(bob).pipe(withParam({ block: token.receipt.blockNumber }))).toBe(0n)
      const transfers = [{ name: "Transfer", args: { from: alice, to: bob, value: 5n }, log: receipt.logs[0] }]
      expect(Contract.make(Erc20.abi, Address.checksum(token.address)).logs.Transfer(receipt)).toEqual(transfers)
      expect(token.logs.Approval(receipt)).toEqual([])
      expect(Contract.make(Erc20.abi, nobody).logs.Transfer(receipt)).toEqual([])
    })
  )

  it.scoped("gives a request to safeSend", () =>
    Effect.gen(function* () {
      const token = yield* deployToken
      yield* Effect.forkScoped(Effect.forever(Effect.delay((yield* Devnet.Devnet).mine(), "30 millis")))
      const receipt = yield* safeSend(3, token.request.transfer(bob, 1n))
      expect(yield* Eth.blockNumber).toBeGreaterThanOrEqual(receipt.blockNumber + 3n)
    })
  )

  it.effect("decodes reverts, and catches one by name", () =>
    Effect.gen(function* () {
      const [token, odd] = [yield* deployToken, yield* deployOdd]
      const needed = Contract.catchRevert(token.write.transfer(bob, 1001n), "ERC20InsufficientBalance", ({ args }) =>
        Effect.succeed(args.needed)
      )
      expect(yield* needed).toBe(1001n)
      const other = token.write.transfer(Address.zero, 1n).pipe(Contract.catchRevert("Panic", () => Effect.void))
      expect(yield* Effect.flip(other)).toMatchObject({ reason: { name: "ERC20InvalidReceiver" } })
      expect((yield* Effect.flip(odd.read.refuse())).message).toBe('Reverted: "not today"')
      expect(yield* Effect.flip(odd.read.divide(0n))).toMatchObject({ reason: { name: "Panic", args: { code: 18n } } })
      expect(yield* Effect.flip(Contract.deploy(Token, ["", 0n]))).toMatchObject({ reason: { name: "NoSupply" } })
    })
  )

  it.effect("fails before any broadcast on a bad address, argument or value", () =>
    Effect.gen(function* () {
      const token = yield* deployToken
      const proxy = yield* Proxy
      yield* proxy.resetCounts
      const absent = Contract.make(Erc20.abi, nobody)
      const attempts: Array<Effect.Effect<unknown, { _tag: string }, Provider.Provider | Account.Account>> = [
        absent.read.totalSupply(),
        absent.write.transfer(bob, 1n),
        Contract.make(Erc20.abi, "0x12").read.name(),
        token.write.transfer(bob, -1n),
        token.write.transfer(bob, 1n).pipe(withParam({ value: 1n })),
        deployToken.pipe(withParam({ value: 1n })),
        Contract.deploy({ abi: [], bytecode: "0x" })
      ]
      expect((yield* Effect.forEach(attempts, Effect.flip)).map(({ _tag }) => _tag).join()).toBe(
        "NoContract,NoContract,InvalidRequest,AbiError,InvalidRequest,InvalidRequest,ArtifactError"
      )
      expect(yield* proxy.count("eth_sendRawTransaction")).toBe(0)
    })
  )

  it.effect("refuses a missing address, which would mean a creation or every contract", () =>
    Effect.gen(function* () {
      yield* deployToken
      const [proxy, toBlock] = [yield* Proxy, yield* Eth.blockNumber]
      yield* proxy.resetCounts
      for (const missing of [undefined, null]) {
        const token = Contract.make(Erc20.abi, missing as never)
        const attempts: Array<Effect.Effect<unknown, Error, Provider.Provider | Account.Account>> = [
          token.read.totalSupply(),
          token.write.transfer(bob, 1n),
          Stream.runCollect(token.events.Transfer({}, { fromBlock: 0n, toBlock })),
          Stream.runCollect(token.allEvents({ fromBlock: 0n, toBlock }))
        ]
        for (const attempt of attempts) {
          expect((yield* Effect.flip(attempt)).message).toMatch(new RegExp(`an address.*got "${missing}"`))
        }
      }
      for (const method of ["eth_call", "eth_estimateGas", "eth_sendRawTransaction", "eth_getLogs"]) {
        expect(yield* proxy.count(method)).toBe(0)
      }
    })
  )

  it.effect("says so when it is given an Effect in place of a request", () =>
    Effect.gen(function* () {
      const token = yield* deployToken
      const errors = [
        yield* Effect.flip(safeSend(0, token.write.transfer(bob, 1n) as never)),
        yield* Effect.flip(call(token.read.totalSupply() as never))
      ]
      for (const { message } of errors) expect(message).toContain("It is an Effect. Use contract.request")
      expect(yield* token.read.balanceOf(bob)).toBe(0n)
    })
  )

  it.effect("pays a payable method, and keeps the value from reads", () =>
    Effect.gen(function* () {
      const odd = yield* deployOdd
      yield* Effect.zip(odd.write.deposit(), odd.read.pipe()).pipe(withParam({ value: 9n }))
      expect(yield* Eth.getBalance(odd.address)).toBe(9n)
    })
  )

  it.effect("has members of any name, overloads, structs and several outputs", () =>
    Effect.gen(function* () {
      const odd = yield* Effect.flatMap(deployOdd, (deployed) => Effect.promise(async () => deployed))
      const { read } = odd
      // biome-ignore lint/suspicious/noProto: it is the contract's function
      const named = [read.then(), read.pipe(), read.__proto__(), read.toString(), read.address()]
      expect(yield* Effect.all(named)).toEqual([1, 2, 3, 4, 5])
      expect(yield* Effect.all([read.kind(1n), read.kind(true), read["kind(bool)"](false)])).toEqual([
        "number",
        true,
        false
      ])
      const note = { text: "hé", marks: [1, 2] }
      expect(yield* read.echo(note)).toEqual([note, alice])
      const nft = yield* Contract.deploy({ abi: Erc721.abi, bytecode: compiled.Nft.bytecode })
      yield* nft.write["safeTransferFrom(address,address,uint256)"](alice, bob, 1n)
      yield* nft.write.safeTransferFrom(alice, bob, 2n, "0x01")
      expect(yield* nft.read.balanceOf(bob)).toBe(2n)
    })
  )

  it.effect("works with tokens that predate the standard", () =>
    Effect.gen(function* () {
      const early = yield* Contract.deploy({ abi: Erc20.abi, bytecode: compiled.EarlyToken.bytecode })
      yield* early.write.transfer(bob, 3n)
      expect(yield* early.read.balanceOf(bob)).toBe(3n)
      expect(yield* Erc20.metadata(early.address)).toEqual({ name: "Maker", symbol: "MKR", decimals: 6 })
      expect(yield* Erc20.metadata((yield* deployToken).address)).toEqual({ name: "Gold", symbol: "TKN", decimals: 18 })
      expect((yield* Effect.flip(Erc20.metadata(nobody)))._tag).toBe("NoContract")
    })
  )

  it.effect("links libraries, and takes an ABI at run time", () =>
    Effect.gen(function* () {
      const doubler = yield* Contract.deploy(compiled.Doubler)
      const { address } = yield* Contract.deploy(compiled.Linked, [], { libraries: { Doubler: doubler.address } })
      const linked = yield* Contract.fromJson(JSON.stringify(compiled.Linked), address)
      expect(yield* linked.read.double!(21n)).toBe(42n)
      expect(Either.isLeft(Contract.fromJson({}, address))).toBe(true)
    })
  )

  it.scoped("keeps each Service on its own chain", () =>
    Effect.gen(function* () {
      class Here extends Contract.Service<Here>()("Here", Erc20.abi) {}
      class There extends Contract.Service<There>()("There", Token) {}
      const other = yield* Provider.make({ url: (yield* Devnet.make({ chainId: 5 })).url, pollInterval: "20 millis" })
      const onOther = Effect.provideService(Provider.Provider, other)
      const [near, far] = [yield* deployToken, yield* onOther(deployToken)]
      const layers = Layer.merge(
        Here.layerConfig("TOKEN"),
        Layer.provide(There.layer(far.address), Layer.succeed(Provider.Provider, other))
      )
      const [here, there] = yield* Effect.all([Here, There]).pipe(
        Effect.provide(layers),
        Effect.withConfigProvider(ConfigProvider.fromJson({ TOKEN: near.address }))
      )
      const seen = yield* Effect.fork(Stream.runHead(there.events.Transfer({ to: bob }, { fromBlock: 0n })))
      yield* there.write.transfer(bob, 2n)
      yield* safeSend(0, there.request.transfer(bob, 5n))
      expect(yield* Effect.all([here.read.balanceOf(bob), there.read.balanceOf(bob)])).toEqual([0n, 7n])
      expect(yield* onOther(far.read.balanceOf(bob))).toBe(7n)
      expect((yield* Effect.flatten(Fiber.join(seen))).args.value).toBe(2n)
    })
  )

  it.effect("runs the contract examples of the hs-web3 manual", () =>
    Effect.gen(function* () {
      const word = (digits: string): Hex => `0x${digits.padStart(64, "0")}`
      expect(yield* Abi.encode(["uint128"], [42n])).toBe(word("2a"))
      expect(yield* Abi.encode(["int256", "string"], [42n, "Hello"])).toBe(
        Hex.concat(word("2a"), word("40"), word("5"), word("48656c6c6f".padEnd(64, "0")))
      )
      const erc20 = yield* Contract.fromJson(JSON.stringify(compiled.Token.abi), (yield* deployToken).address)
      expect((yield* erc20.write.transfer!(bob, 42n)).status).toBe("success")
      expect(yield* erc20.read.balanceOf!(bob)).toBe(42n)
      const { address } = yield* Contract.deploy(compiled.SimpleStorage).pipe(
        withParam((params) => params),
        withAccount(Account.layerDefault)
      )
      expect(yield* Eth.getCode(address)).toBe(compiled.SimpleStorage.deployedBytecode)
    })
  )
})

test.each([
  ["ERC20", Erc20.abi],
  ["ERC721", Erc721.abi],
  ["ERC1155", Erc1155.abi]
] as const)("%s has the members that OpenZeppelin's has", (name, abi) => {
  const file = createRequire(import.meta.url).resolve(`@openzeppelin/contracts/build/contracts/${name}.json`)
  const types = (parameters: Array<Abi.Parameter> = []) => parameters.map(({ indexed, type }) => `${type} ${!!indexed}`)
  const members = (items: ReadonlyArray<any>) =>
    items.map((item) => `${item.type} ${item.name}(${types(item.inputs)}) ${types(item.outputs)}`).sort()
  expect(members(abi)).toEqual(members(JSON.parse(readFileSync(file, "utf8")).abi))
})
