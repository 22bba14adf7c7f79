// Uses each part that loads a dependency late, since only running it shows whether a bundle or a runtime can.
import { mkdirSync, writeFileSync } from "node:fs"
import { Config, Effect, Either } from "effect"
import { Account, Artifact, Deploy, Ens, Eth, Provider, withAccount } from "effect-web3"
import { Keys } from "effect-web3/burrow"
import { FaultProxy } from "effect-web3/devnet"
import { Ipfs } from "effect-web3/ipfs"
import { Keyring } from "effect-web3/polkadot"

const phrase = "test test test test test test test test test test test junk"
const xpub =
  "xpub6Ce9NcJvTk36xtLSrJLZqE7wtgA5deCeYs7rSQtreh4cj6ByPtrg9sD7V2FNFLPnf8heNP3FGkeV9qwfzvZNSd54JoNXVsXFYSYwHsnJxqP"
const Answer = {
  abi: ["function answer() view returns (uint256)"],
  bytecode: "0x69602a60005260206000f3600052600a6016f3"
} as const

const parts: Record<string, Effect.Effect<unknown, unknown, Provider.Provider | Ipfs.Ipfs>> = {
  deploy: Deploy.run(Deploy.contract("Answer", Answer, [])).pipe(
    Effect.flatMap((contract) => contract.read.answer()),
    withAccount(Account.layerConfig)
  ),
  proxy: Config.string("ETH_RPC_URL").pipe(
    Effect.flatMap(FaultProxy.make),
    Effect.flatMap(({ url }) => Effect.provide(Eth.chainId, Provider.layer(url))),
    Effect.scoped
  ),
  ipfs: Effect.gen(function* () {
    mkdirSync("site")
    writeFileSync("site/page", "Hello")
    return yield* Ipfs.catText(`${(yield* Ipfs.add(Ipfs.directory("site"))).cid}/page`)
  }),
  phrase: Effect.map(Account.fromMnemonic(phrase), ({ address }) => address),
  xpub: Effect.sync(() => Either.getOrThrow(Account.addressAt(xpub, 0))),
  artifact: Effect.sync(() => Either.getOrThrow(Artifact.parse(Buffer.from("\ufefffunction f()", "utf16le"))).length),
  ens: Ens.normalize("Ünï.eth"),
  polkadot: Effect.map(Keyring.fromUri("//Alice", "sr25519"), ({ address }) => address),
  burrow: Effect.map(Keys.generate(), ({ curve }) => curve)
}

const program = Effect.forEach(Object.entries(parts), ([name, part]) =>
  Effect.map(part, (result) => console.log(`${name}: ${result}`))
)
Effect.runPromise(Effect.provide(program, [Provider.layerConfig, Ipfs.layerConfig]))
